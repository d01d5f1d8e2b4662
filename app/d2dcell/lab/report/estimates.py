"""The metrics of a run, each with the kind of interval that the table of metrics gives it."""

from collections.abc import Iterator, Sequence

import numpy as np

from d2dcell_protocol.metrics import METRICS
from d2dcell_protocol.units import Floats

from ..drop_result import DropResult
from . import intervals
from .intervals import Estimate

THROUGHPUT = "throughput_bps_hz"

Drops = Sequence[DropResult]


def estimate(name: str, drops: Drops) -> Estimate:
    """A built-in metric or a user's. It is null if any drop was stored before it existed."""
    metric = METRICS.get(name)
    if metric and metric.quantile is not None:
        return intervals.quantile(_delays(drops), metric.quantile)
    numerators, denominators = _quotients(name, drops)
    if metric is None:
        return intervals.ratio(numerators, denominators)
    if metric.interval == "share":
        return intervals.share(numerators, denominators)
    if metric.interval == "mean_of_drops":
        found = intervals.mean(numerators[denominators > 0])
    else:
        found = intervals.ratio(numerators, denominators)
    if metric.numerator is None:  # Jain's index
        return found.clipped(0.0, 1.0)
    return found if (numerators < 0).any() else found.clipped(0.0)


def paired_difference(name: str, drops: Drops, baseline: Drops) -> Estimate:
    """A run's metric less its baseline's, on the drops that both have."""
    drops, baseline = _common(drops, baseline)
    metric = METRICS.get(name)
    if metric and metric.quantile is not None:
        return intervals.difference_of_quantiles(_delays(drops), _delays(baseline), metric.quantile)
    return intervals.difference_of_ratios(_quotients(name, drops), _quotients(name, baseline))


def throughput_ratio(drops: Drops, baseline: Drops) -> Estimate:
    """A run's throughput as a multiple of its baseline's, on the drops that both have."""
    drops, baseline = _common(drops, baseline)
    return intervals.ratio(
        values_by_drop(THROUGHPUT, drops), values_by_drop(THROUGHPUT, baseline)
    ).clipped(0.0)


def values_by_drop(name: str, drops: Drops) -> Floats:
    """Each drop's own value of a metric, or NaN where it has none."""
    metric = METRICS.get(name)
    if metric and metric.quantile is not None:
        return np.array([drop.totals.value(metric) for drop in drops], float)
    values = np.full(len(drops), np.nan)
    for number, drop in enumerate(drops):
        quotient = drop.quotient(name)
        if quotient and quotient.denominator:
            values[number] = quotient.numerator / quotient.denominator
    return values


def differs_in_few_drops(name: str, drops: Drops, baseline: Drops) -> bool:
    """Whether two runs tie in some drops and differ in few, so that comparing them is unsafe."""
    ours, theirs = (values_by_drop(name, each) for each in _common(drops, baseline))
    if np.isnan(ours).all() or np.isnan(theirs).all():
        return False
    return intervals.rests_on_few_drops(
        ~np.isclose(ours, theirs, rtol=1e-9, atol=0, equal_nan=True)
    )


def shares_from_few_drops(drops: Drops) -> Iterator[str]:
    """The shares whose hits, or whose misses, all fall in a few of the drops or in none."""
    for name, metric in METRICS.items():
        if metric.interval != "share":
            continue
        hits, trials = _quotients(name, drops)
        rarer = min(hits, trials - hits, key=np.sum)
        if trials.any() and intervals.rests_on_few_drops(rarer > 0):
            yield name


def _quotients(name: str, drops: Drops) -> tuple[Floats, Floats]:
    """Each drop's numerator and denominator. All are 0 if any drop lacks the metric."""
    quotients = [quotient for drop in drops if (quotient := drop.quotient(name)) is not None]
    if not drops or len(quotients) < len(drops):
        return np.zeros(len(drops)), np.zeros(len(drops))
    numerators, denominators = np.array(quotients, float).T
    return numerators, denominators


def _delays(drops: Drops) -> list[intervals.Histogram]:
    return [drop.totals.delay_counts for drop in drops]


def _common(one: Drops, other: Drops) -> tuple[Drops, Drops]:
    return one[: len(other)], other[: len(one)]
