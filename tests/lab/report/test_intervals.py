from collections import Counter

import numpy as np
import pytest
from scipy import stats

from d2dcell.lab.drop_result import DropResult
from d2dcell.lab.report.estimates import (
    differs_in_few_drops,
    shares_from_few_drops,
    throughput_ratio,
)
from d2dcell.lab.report.intervals import (
    difference_of_quantiles,
    difference_of_ratios,
    mean,
    quantile,
    ratio,
    share,
)
from d2dcell_protocol.metrics import Totals
from tests.lab.small import drops_with


def test_a_mean_has_students_interval():
    values = [3.0, 5.0, 10.0, 6.5]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean(values).value == 6.125
    assert mean(values).interval == pytest.approx(tuple(expected))


def test_one_drop_gives_no_interval_and_no_trials_give_no_value():
    assert mean([2.0]) == (2.0, None)
    assert share([1], [4]) == (0.25, None)
    assert share([0, 0], [0, 0]) == (None, None)


def test_pairing_cancels_what_drops_have_in_common():
    assert ratio([2, 20, 200], [1, 10, 100]) == (2, (2, 2))


def test_a_share_is_pooled_and_not_a_mean_of_shares():
    assert share([1, 0], [1, 99]).value == 0.01


@pytest.mark.parametrize("hits", [0, 5, 50])
def test_drops_that_agree_give_the_binomial_interval(hits):
    expected = stats.binomtest(4 * hits, 200).proportion_ci()
    assert share([hits] * 4, [50] * 4).interval == pytest.approx(tuple(expected))


def test_a_shares_interval_covers_the_truth_when_drops_differ():
    rng, truth, covered = np.random.default_rng(0), 2 / (2 + 38), []
    for _ in range(500):
        trials = rng.integers(100, 900, 20)
        hits = rng.binomial(trials, rng.beta(2, 38, 20))
        low, high = share(hits.tolist(), trials.tolist()).interval
        covered.append(low <= truth <= high)
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize(("drops", "least"), [(5, 0.85), (20, 0.89)])
def test_a_ratios_interval_mostly_covers_the_truth_when_throughputs_are_skewed(drops, least):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        baseline = rng.lognormal(0, 0.6, drops)  # a skewness of 2.3
        low, high = throughput_ratio(
            drops_with(baseline * rng.gamma(60, 0.02, drops)), drops_with(baseline)
        )[1]
        covered.append(low <= 1.2 <= high)
    assert least <= np.mean(covered) <= 0.97


def test_a_ratio_is_doubtful_where_drops_tie_and_few_differ():
    baseline = drops_with([1] * 20)
    doubtful = [
        differs_in_few_drops("throughput_bps_hz", drops_with([2] * n + [1] * (20 - n)), baseline)
        for n in (0, 9, 10)
    ]
    assert doubtful == [True, True, False]
    assert not differs_in_few_drops("throughput_bps_hz", drops_with([2, 3, 4]), baseline)


def outage_drops(hits, trials):
    sums = ({"d2d_outages": count, "d2d_transmissions": trials} for count in hits)
    return [DropResult(Totals(each)) for each in sums]


@pytest.mark.parametrize(
    ("hits", "is_doubtful"),
    [([0] * 5, True), ([9, 0, 0], True), ([100, 100, 99], True), ([3, 1, 2], False), ([0], False)],
)
def test_a_share_is_doubtful_where_few_drops_have_a_hit_or_a_miss(hits, is_doubtful):
    assert ("d2d_outage" in shares_from_few_drops(outage_drops(hits, 100))) == is_doubtful


@pytest.mark.parametrize("drops", [5, 20, 100])
def test_a_share_that_comes_from_rare_drops_is_covered_or_else_warned_of(drops):
    """One drop in ten has an outage of 9%, and the others have none."""
    rng, covered, warned = np.random.default_rng(0), [], []
    for _ in range(300):
        hits = rng.binomial(1000, 0.09 * (rng.random(drops) < 0.1))
        low, high = share(hits, [1000] * drops).interval
        covered.append(low <= 0.009 <= high)
        warned.append("d2d_outage" in shares_from_few_drops(outage_drops(hits, 1000)))
    assert drops > 5 or np.mean(covered) < 0.5
    assert np.mean(np.logical_or(covered, warned)) >= 0.95


def test_a_difference_of_means_has_the_paired_t_interval():
    ours, theirs, slots = np.array([30.0, 52, 101, 60]), np.array([28.0, 49, 100, 55]), [10] * 4
    expected = stats.ttest_rel(ours / 10, theirs / 10).confidence_interval()
    value, interval = difference_of_ratios((ours, slots), (theirs, slots))
    assert (value, *interval) == pytest.approx((0.275, *expected))


def test_a_quantile_is_pooled_and_drops_that_agree_leave_no_doubt():
    assert quantile([{1: 90, 2: 6, 7: 4}] * 3, 0.95) == (2, (2, 2))
    assert quantile([{1: 99}, {9: 1}], 0.95).value == 1
    assert quantile([{}, {}], 0.95) == (None, None)


def test_the_intervals_of_a_quantile_and_of_a_difference_cover_the_truth():
    """Half the drops have exponential delays of mean 10, and the others of mean 20."""
    rng, covered, widths = np.random.default_rng(0), [], []
    # With u = exp(-x / 20), the tail beyond x is (u² + u) / 2.
    truth = np.ceil(-20 * np.log((np.sqrt(1 + 8 * 0.05) - 1) / 2))
    for _ in range(300):
        delays = np.ceil(rng.exponential(rng.choice([10, 20], (20, 1)), (20, 100)))
        low, high = quantile([Counter(drop) for drop in delays.tolist()], 0.95).interval
        covered.append(low <= truth <= high)
        widths.append(high - low)
    assert np.mean(covered) >= 0.9
    assert np.median(widths) < truth / 2

    ours, theirs = ([Counter(drop) for drop in each.tolist()] for each in (delays + 3, delays))
    assert difference_of_quantiles(ours, theirs, 0.95) == (3, (3, 3))
    _, (low, high) = difference_of_quantiles(ours[:10], theirs[10:], 0.95)
    assert low < 3 < high
