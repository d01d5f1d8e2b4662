"""Results that keep their drops, so that runs can be compared on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from d2dcell_protocol.units import Floats

from ..report.intervals import Estimate, ratio
from ..simulation import Row, Sheet
from ..sweep.journal import open_journal
from ..sweep.player import play_runs
from ..sweep.runs import Run
from ..sweep.tasks import Tally


@dataclass(frozen=True)
class Results:
    """Runs' rows, and for each row its drops' tallies."""

    rows: Sequence[Row]
    tallies: Sequence[Sequence[Tally]]

    @classmethod
    def of(
        cls,
        runs: Sequence[Run],
        workers: int | None = None,
        cluster: str | None = None,
        label: str | None = None,
    ) -> Self:
        with open_journal() as journal:
            played = play_runs(runs, journal, workers=workers, cluster=cluster, label=label)
            tallies = [journal.tallies(run.work, run.drops) for run in played]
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
        return np.array([drop["delivered"] / drop["slots"] for drop in drops])

    def over(self, baseline: "Results") -> Estimate:
        """The one run's throughput as a multiple of another's."""
        return ratio(self.throughputs(), baseline.throughputs())
