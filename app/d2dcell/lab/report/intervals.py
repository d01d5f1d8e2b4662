"""Estimates with 95% intervals. Drops are independent; the slots of one drop are not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from d2dcell_protocol.units import Floats

from ..sweep.play.records import Tally

_TAIL = 0.025
_ENOUGH_DIFFERENCES = 10


class Estimate(NamedTuple):
    """A value, unless there was nothing to measure, and an interval, given two drops or more."""

    value: float | None
    interval: tuple[float, float] | None = None

    def within(self, least: float, most: float = np.inf) -> "Estimate":
        """The same, its interval cut to the values that are possible."""
        if self.interval is None:
            return self
        return Estimate(self.value, (max(self.interval[0], least), min(self.interval[1], most)))


def mean(values: ArrayLike) -> Estimate:
    """Student's interval."""
    return ratio(values, np.ones_like(values))


def ratio(parts: ArrayLike, wholes: ArrayLike) -> Estimate:
    """Σ parts / Σ wholes, paired by drop, with the delta method's interval."""
    value, error = _ratio_and_error(parts, wholes)
    if value is None or error is None:
        return Estimate(value)
    reach = _student(np.size(wholes)) * error
    return Estimate(value, (value - reach, value + reach))


def share(hits: Sequence[int], trials: Sequence[int]) -> Estimate:
    """Σ hits / Σ trials, with Korn and Graubard's interval for clustered samples.

    That is Clopper and Pearson's, at the number of independent trials that would vary as much
    as the drops do. It stays within [0, 1], and keeps a width when there were no hits.
    """
    value, error = _ratio_and_error(hits, trials)
    if value is None or error is None:
        return Estimate(value)
    effective = float(sum(trials))
    if error:
        few_drops = (_student(int(sum(trials))) / _student(len(trials))) ** 2
        effective = min(effective, few_drops * value * (1 - value) / error**2)
    yes, no = value * effective, (1 - value) * effective
    low = float(betaincinv(yes, no + 1, _TAIL)) if yes else 0.0
    high = float(betaincinv(yes + 1, no, 1 - _TAIL)) if no else 1.0
    return Estimate(value, (low, high))


def figures_of(tallies: Sequence[Tally]) -> dict[str, Estimate]:
    """A run's figures, under the names that the testbed gives them."""

    def each(name: str) -> list[int]:
        return [tally[name] for tally in tallies]

    counted = all("cus_heard" in tally for tally in tallies)  # not by 0.1.0
    fairness = [index for index in each("jain_fairness") if index is not None]
    return {
        "sum_rate_bps_hz": ratio(each("granted"), each("slots")).within(0.0),
        "throughput_bps_hz": ratio(each("delivered"), each("slots")).within(0.0),
        "d2d_outage": share(each("d2d_outages"), each("d2d_transmissions")),
        "cu_outage": share(each("cu_outages"), each("cu_transmissions")),
        "cu_unprotected": share(each("unprotected"), each("subchannels")),
        "cu_served": share(each("cus_served"), each("cus_heard")) if counted else Estimate(None),
        "jain_fairness": mean(fairness).within(0.0, 1.0),
        "feedback_bits_per_slot": ratio(each("feedback_bits"), each("quantised_slots")).within(0.0),
    }


def throughputs(tallies: Sequence[Tally]) -> Floats:
    """Each drop's, in bps/Hz."""
    return np.array([tally["delivered"] / tally["slots"] for tally in tallies])


def gain(tallies: Sequence[Tally], baseline: Sequence[Tally]) -> Estimate:
    """A run's throughput as a multiple of another's, on the drops that both played."""
    return ratio(*_paired(tallies, baseline)).within(0.0)


def is_thin(tallies: Sequence[Tally], baseline: Sequence[Tally]) -> bool:
    """Whether two runs tie in some drops and differ in few, so that `gain` may be too sure."""
    differ = ~np.isclose(*_paired(tallies, baseline), rtol=1e-9, atol=0)
    return bool(differ.sum() < min(len(differ), _ENOUGH_DIFFERENCES))


def _paired(one: Sequence[Tally], other: Sequence[Tally]) -> tuple[Floats, Floats]:
    return throughputs(one[: len(other)]), throughputs(other[: len(one)])


def _ratio_and_error(parts: ArrayLike, wholes: ArrayLike) -> tuple[float | None, float | None]:
    above, below = np.asarray(parts, float), np.asarray(wholes, float)
    if not below.any():
        return None, None
    value = float(above.sum() / below.sum())
    if len(below) < 2:
        return value, None
    return value, float((above - value * below).std(ddof=1) * len(below) ** 0.5 / below.sum())


def _student(count: int) -> float:
    return float(stdtrit(count - 1, 1 - _TAIL))
