"""Results that keep their drops, so that runs can be compared on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from d2dcell_protocol.units import Floats

from ..report.intervals import Estimate, gain, throughputs
from ..report.rows import Row, Sheet
from ..sweep.plan.runs import Run
from ..sweep.play.journal import open_journal
from ..sweep.play.player import playing
from ..sweep.play.records import Details, Tally
from ..sweep.play.workers import Crew


@dataclass(frozen=True)
class Results:
    """Runs' rows, and for each row its drops' tallies."""

    rows: Sequence[Row]
    tallies: Sequence[Sequence[Tally]]

    @classmethod
    def of(cls, runs: Sequence[Run], crew: Crew | None = None, label: str | None = None) -> Self:
        with (
            open_journal() as journal,
            playing(runs, journal, crew or Crew(), Details(), label) as finish,
        ):
            tallies = list(map(finish, runs))
        return cls(list(map(Sheet(runs).row, runs, tallies)), tallies)

    def values(self, setting: str) -> list[Any]:
        return list(dict.fromkeys(row[setting] for row in self.rows))

    def where(self, **settings: object) -> "Results":
        kept = [i for i, row in enumerate(self.rows) if settings.items() <= row.items()]
        return Results([self.rows[i] for i in kept], [self.tallies[i] for i in kept])

    def best(self) -> "Results":
        """The run with the highest throughput; of equals, the first."""
        top = max(self.rows, key=lambda row: row["throughput_bps_hz"])
        return self.where(run=top["run"])

    @property
    def row(self) -> Row:
        """The one run's row."""
        (row,) = self.rows
        return row

    def throughputs(self) -> Floats:
        """The one run's throughput in each drop, in bps/Hz."""
        (drops,) = self.tallies
        return throughputs(drops)

    def over(self, baseline: "Results") -> Estimate:
        """The one run's throughput as a multiple of another's."""
        (ours,), (theirs,) = self.tallies, baseline.tallies
        return gain(ours, theirs)
