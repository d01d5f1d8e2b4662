"""Records what is wanted of a drop, slot by slot."""

import math
import reprlib
from collections import Counter
from numbers import Real

import numpy as np

from d2dcell.engine.engine import Engine
from d2dcell.engine.slot_result import SlotResult
from d2dcell.plugins import UserFunction, user_traceback
from d2dcell_protocol import to_db
from d2dcell_protocol.metrics import METRICS
from d2dcell_protocol.units import Floats

from ..drop_result import (
    SINR_BINS_PER_DB,
    TRACE_COLUMNS,
    Details,
    DropResult,
    FinishedDrop,
    means_of_drops,
)
from ..plan.runs import Run
from .traces import TraceWriter


class MetricError(ValueError):
    """A user's metric raised an exception, or did not return a number."""


class DropRecorder:
    """The engine keeps the built-in metrics. This adds a user's, the histograms and the trace."""

    def __init__(self, run: Run, drop: int, engine: Engine, details: Details) -> None:
        self._drops_key, self._drop, self._engine = run.drops_key, drop, engine
        self._user_metrics = [
            _UserMetricSum(name, function, run.scenario.seed, drop)
            for name, function in run.user_metrics.items()
        ]
        self._trace = TraceWriter() if details.trace else None
        self._histograms: dict[str, Counter[int]] = {}
        if details.histograms:
            self._histograms = {"sinr_db": Counter(), "cu_sinr_db": Counter()}

    def add(self, slot: SlotResult) -> None:
        if self._trace:
            self._trace.add(slot)
        if self._histograms:
            self._histograms["sinr_db"].update(_sinr_bins(slot.sinr[slot.rates > 0]))
            self._histograms["cu_sinr_db"].update(_sinr_bins(slot.cu_sinr))
        for metric in self._user_metrics:
            metric.add(slot)

    def finish(self) -> FinishedDrop:
        totals = self._engine.totals
        result = DropResult(
            totals=totals,
            drop_values={name: totals.value(METRICS[name]) for name in means_of_drops()},
            user_sums={metric.name: (metric.total, metric.slots) for metric in self._user_metrics},
            histograms={name: list(counts.items()) for name, counts in self._histograms.items()},
            trace_columns=TRACE_COLUMNS if self._trace else (),
        )
        trace = self._trace.finish() if self._trace else None
        return FinishedDrop(self._drops_key, self._drop, result, trace)


class _UserMetricSum:
    """Adds up a user's metric over the slots for which it does not return None."""

    def __init__(self, name: str, function: UserFunction, seed: int, drop: int) -> None:
        self.name, self.total, self.slots = name, 0.0, 0
        try:
            self._function = function.start(seed, drop)
        except (Exception, SystemExit) as error:
            raise self._raised(error) from error

    def add(self, slot: SlotResult) -> None:
        try:
            value = self._function(slot)
        except (Exception, SystemExit) as error:
            raise self._raised(error) from error
        if value is not None:
            self.total += self._as_number(value)
            self.slots += 1

    def _as_number(self, value: object) -> float:
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.item()
        if not isinstance(value, Real):
            raise MetricError(
                f"metric {self.name!r} returned {reprlib.repr(value)}: return one number for the "
                "slot, such as a sum or a minimum, or None to leave the slot out"
            )
        if not math.isfinite(value):
            raise MetricError(
                f"metric {self.name!r} returned {value}: return a finite number, or None to leave "
                "the slot out. A silent pair's sinr is NaN and its power_dbm is -inf, so select "
                "the pairs with slot.rates > 0"
            )
        return float(value)

    def _raised(self, error: BaseException) -> MetricError:
        message = f"metric {self.name!r} raised {type(error).__name__}: {error}"
        return MetricError(f"{message}\n\n{user_traceback(error)}".rstrip())


def _sinr_bins(sinr: Floats) -> list[int]:
    bins: list[int] = np.rint(SINR_BINS_PER_DB * to_db(sinr)).astype(int).tolist()
    return bins
