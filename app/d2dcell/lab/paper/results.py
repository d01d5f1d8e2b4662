"""Results that keep their drops, so that any two runs can be compared on the same draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from d2dcell_protocol.units import Floats

from ..drop_result import Details
from ..plan.runs import Run
from ..report.estimates import THROUGHPUT, Drops, throughput_ratio, values_by_drop
from ..report.intervals import Estimate
from ..report.rows import Row, RowBuilder
from ..run.runner import simulate_drops
from ..run.workers import WorkerPool
from ..storage.journal import open_journal


@dataclass(frozen=True)
class Results:
    """Some runs' rows, and the drops of each."""

    rows: Sequence[Row]
    drops: Sequence[Drops]

    @classmethod
    def of(
        cls, runs: Sequence[Run], pool: WorkerPool | None = None, progress_label: str | None = None
    ) -> Self:
        """Simulates the runs."""
        with open_journal() as journal:
            (by_id,) = simulate_drops(
                [runs], journal, pool or WorkerPool(), Details(), progress_label
            )
        builder = RowBuilder(runs)
        return cls(
            [builder.row(run, by_id[run.id]) for run in runs], [by_id[run.id] for run in runs]
        )

    def values(self, setting: str) -> list[Any]:
        return list(dict.fromkeys(row[setting] for row in self.rows))

    def where(self, **settings: object) -> "Results":
        kept = [i for i, row in enumerate(self.rows) if settings.items() <= row.items()]
        return Results([self.rows[i] for i in kept], [self.drops[i] for i in kept])

    def best(self) -> "Results":
        """The run with the highest throughput; of equals, the first."""
        top = max(self.rows, key=lambda row: row[THROUGHPUT])
        return self.where(run=top["run"])

    @property
    def row(self) -> Row:
        """The only run's row."""
        (row,) = self.rows
        return row

    def throughputs(self) -> Floats:
        """The only run's throughput in each drop, in bps/Hz."""
        (drops,) = self.drops
        return values_by_drop(THROUGHPUT, drops)

    def ratio_to(self, baseline: "Results") -> Estimate:
        """The only run's throughput as a multiple of another's."""
        (ours,), (theirs,) = self.drops, baseline.drops
        return throughput_ratio(ours, theirs)
