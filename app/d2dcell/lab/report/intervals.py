"""Estimates with 95% intervals. Drops are independent, but the slots of one drop are not.

Every argument has an entry for each drop.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtr, stdtrit

from d2dcell_protocol.units import Floats, Mask

_TAIL = 0.025
_MIN_INFORMATIVE_DROPS = 10
_BOOTSTRAP_SAMPLES = 1000

Histogram = Mapping[float, int]
"""How often each value occurred in a drop."""


class Estimate(NamedTuple):
    """The value is None if there was nothing to measure. An interval needs two drops or more."""

    value: float | None
    interval: tuple[float, float] | None = None

    def clipped(self, lowest: float, highest: float = np.inf) -> "Estimate":
        """The same, with the interval cut to the values that are possible."""
        if self.interval is None:
            return self
        low, high = self.interval
        return Estimate(self.value, (max(low, lowest), min(high, highest)))


def mean(values: ArrayLike) -> Estimate:
    """The mean, with Student's interval."""
    return ratio(values, np.ones_like(values))


def ratio(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """Σ numerators / Σ denominators, with the delta method's interval."""
    if not np.any(denominators):
        return Estimate(None)
    return _with_students_interval(*_linearised_ratio(numerators, denominators))


def difference_of_ratios(
    ours: tuple[ArrayLike, ArrayLike], theirs: tuple[ArrayLike, ArrayLike]
) -> Estimate:
    """One `ratio` less another on the same drops, with the delta method's paired interval."""
    if not np.any(ours[1]) or not np.any(theirs[1]):
        return Estimate(None)
    our_value, our_residuals = _linearised_ratio(*ours)
    their_value, their_residuals = _linearised_ratio(*theirs)
    return _with_students_interval(our_value - their_value, our_residuals - their_residuals)


def share(hits: ArrayLike, trials: ArrayLike) -> Estimate:
    """Σ hits / Σ trials, with Korn and Graubard's interval for clustered samples.

    That is Clopper and Pearson's, at the number of independent trials that would vary as much
    as the drops do. It stays within [0, 1], and keeps a width when there were no hits.
    """
    if not np.any(trials):
        return Estimate(None)
    value, residuals = _linearised_ratio(hits, trials)
    if len(residuals) < 2:
        return Estimate(value)
    effective_trials = float(np.sum(trials))
    if error := _standard_error(residuals):
        few_drops_penalty = (_student(int(effective_trials)) / _student(len(residuals))) ** 2
        effective_trials = min(effective_trials, few_drops_penalty * value * (1 - value) / error**2)
    effective_hits, effective_misses = value * effective_trials, (1 - value) * effective_trials
    low, high = 0.0, 1.0
    if effective_hits:
        low = float(betaincinv(effective_hits, effective_misses + 1, _TAIL))
    if effective_misses:
        high = float(betaincinv(effective_hits + 1, effective_misses, 1 - _TAIL))
    return Estimate(value, (low, high))


def quantile(histograms: Sequence[Histogram], probability: float) -> Estimate:
    """A quantile of the pooled values, with Woodruff's interval.

    The share of values below the quantile has an interval over drops, whose ends are read back
    through the pooled CDF. Values that equal the quantile are many, since delays are whole slots.
    They are left out of that share for the lower end, and counted in it for the upper.
    """
    values, counts = _as_matrix(histograms)
    pooled = counts.sum(axis=0)
    if not pooled.any():
        return Estimate(None)
    value = _weighted_quantile(values, pooled, probability)
    if len(counts) < 2:
        return Estimate(value)

    def margin(is_below: Mask) -> float:
        _, residuals = _linearised_ratio(counts @ is_below, counts.sum(axis=1))
        return _student(len(counts)) * _standard_error(residuals)

    low = _weighted_quantile(values, pooled, max(probability - margin(values < value), 0))
    high = _weighted_quantile(values, pooled, min(probability + margin(values <= value), 1))
    return Estimate(value, (low, high))


def difference_of_quantiles(
    ours: Sequence[Histogram], theirs: Sequence[Histogram], probability: float
) -> Estimate:
    """One quantile less another on the same drops, with a paired bootstrap interval over drops.

    The percentiles are Hesterberg's expanded ones, which allow for few drops as Student's does.
    """
    drops = len(ours)
    values, counts = _as_matrix([*ours, *theirs])

    def difference(weights: Floats) -> float | None:
        pooled: list[Floats] = [weights @ counts[:drops], weights @ counts[drops:]]
        if not all(each.any() for each in pooled):
            return None
        our_value, their_value = (_weighted_quantile(values, each, probability) for each in pooled)
        return our_value - their_value

    value = difference(np.ones(drops))
    if value is None or drops < 2:
        return Estimate(value)
    rng, chances = np.random.default_rng(0), np.full(drops, 1 / drops)
    samples = (
        difference(rng.multinomial(drops, chances).astype(float)) for _ in range(_BOOTSTRAP_SAMPLES)
    )
    tail = float(ndtr(-_student(drops) * (drops / (drops - 1)) ** 0.5))
    low, high = np.quantile([each for each in samples if each is not None], [tail, 1 - tail])
    return Estimate(value, (min(float(low), value), max(float(high), value)))


def rests_on_few_drops(is_informative: ArrayLike) -> bool:
    """Whether some drops show nothing and few show something, so an interval may be too narrow.

    The drops that matter are then rare, and the sample may have missed the worst of them.
    """
    drops = np.size(is_informative)
    return drops > 1 and bool(np.count_nonzero(is_informative) < min(drops, _MIN_INFORMATIVE_DROPS))


def _linearised_ratio(numerators: ArrayLike, denominators: ArrayLike) -> tuple[float, Floats]:
    """The ratio, and each drop's part in its error, to first order."""
    above, below = np.asarray(numerators, float), np.asarray(denominators, float)
    value = float(above.sum() / below.sum())
    return value, (above - value * below) / below.sum()


def _with_students_interval(value: float, residuals: Floats) -> Estimate:
    if len(residuals) < 2:
        return Estimate(value)
    margin = _student(len(residuals)) * _standard_error(residuals)
    return Estimate(value, (value - margin, value + margin))


def _standard_error(residuals: Floats) -> float:
    return float(residuals.std(ddof=1) * len(residuals) ** 0.5)


def _student(observations: int) -> float:
    return float(stdtrit(observations - 1, 1 - _TAIL))


def _as_matrix(histograms: Sequence[Histogram]) -> tuple[Floats, Floats]:
    """The distinct values in rising order, and their counts with a row for each histogram."""
    values = sorted({value for histogram in histograms for value in histogram})
    counts = [[histogram.get(value, 0) for value in values] for histogram in histograms]
    return np.array(values, float), np.array(counts, float).reshape(len(histograms), len(values))


def _weighted_quantile(values: Floats, counts: Floats, probability: float) -> float:
    return float(np.quantile(values, probability, weights=counts, method="inverted_cdf"))
