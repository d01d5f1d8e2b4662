"""What is kept of a drop. Workers make it, the journal stores it, and reports read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from d2dcell_protocol.metrics import METRICS, Totals

SINR_BINS_PER_DB = 10
TRACE_COLUMNS = (
    "slot",
    "pair",
    "subchannel",
    "rate_bps_hz",
    "outage",
    "reason",
    "cqi",
    "sinr_db",
    "power_dbm",
)


class Details(NamedTuple):
    """What to record beside the metrics."""

    trace: bool = False
    histograms: bool = False


class Quotient(NamedTuple):
    """A drop's part in a metric. The denominator is 0 if there was nothing to average over."""

    numerator: float
    denominator: float


@dataclass(frozen=True)
class DropResult:
    """One drop's results.

    Attributes:
        totals: The sums behind the built-in metrics.
        drop_values: The drop's own value of each metric that is a mean of drops.
        user_sums: For each of a user's metrics, the sum of its values and their number.
        histograms: If asked for, `sinr_db` and `cu_sinr_db`, each as a list of (bin, count).
        trace_columns: The columns of the trace that was recorded with it, if there is one.
    """

    totals: Totals
    drop_values: Mapping[str, float | None] = field(default_factory=dict)
    user_sums: Mapping[str, Sequence[float]] = field(default_factory=dict)
    histograms: Mapping[str, Sequence[Sequence[int]]] = field(default_factory=dict)
    trace_columns: Sequence[str] = ()

    def quotient(self, name: str) -> Quotient | None:
        """The drop's part in a metric, or None if it was stored before that metric existed."""
        if name in self.user_sums:
            return Quotient(*self.user_sums[name])
        if name in self.drop_values:
            value = self.drop_values[name]
            return Quotient(0, 0) if value is None else Quotient(value, 1)
        metric, sums = METRICS[name], self.totals.sums
        if not metric.numerator or not metric.denominator or metric.interval == "mean_of_drops":
            return None
        if metric.numerator.name not in sums or metric.denominator.name not in sums:
            return None
        return Quotient(sums[metric.numerator.name], sums[metric.denominator.name])

    def has(self, details: Details) -> bool:
        if details.trace and tuple(self.trace_columns) != TRACE_COLUMNS:
            return False
        return bool(self.histograms) or not details.histograms

    def to_dict(self) -> dict[str, Any]:
        """The journal's form: that of `Totals`, with further keys."""
        return {
            **self.totals.to_dict(),
            **self.drop_values,
            "user_sums": self.user_sums,
            "histograms": self.histograms,
            "trace_columns": self.trace_columns,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            totals=Totals.from_dict(stored),
            drop_values={name: stored[name] for name in means_of_drops() if name in stored},
            user_sums=stored.get("user_sums", {}),
            histograms=stored.get("histograms", {}),
            trace_columns=stored.get("trace_columns", ()),
        )


class FinishedDrop(NamedTuple):
    """A drop's results on their way from a worker to the journal."""

    drops_key: str
    drop: int
    result: DropResult
    trace: bytes | None


def means_of_drops() -> list[str]:
    """The metrics that are the mean of each drop's own value."""
    return [name for name, metric in METRICS.items() if metric.interval == "mean_of_drops"]
