import numpy as np
import pytest
from scipy import stats

from d2dcell.lab.report.intervals import gain, is_thin, mean, ratio, share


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


def drops_of(throughputs):
    return [{"delivered": value, "slots": 1} for value in throughputs]


@pytest.mark.parametrize(("drops", "least"), [(5, 0.85), (20, 0.89)])
def test_a_ratios_interval_mostly_covers_the_truth_when_throughputs_are_skewed(drops, least):
    rng, covered = np.random.default_rng(0), []
    for _ in range(1000):
        baseline = rng.lognormal(0, 0.6, drops)  # a skewness of 2.3
        low, high = gain(drops_of(baseline * rng.gamma(60, 0.02, drops)), drops_of(baseline))[1]
        covered.append(low <= 1.2 <= high)
    assert least <= np.mean(covered) <= 0.97


def test_a_ratio_is_thin_where_drops_tie_and_few_differ():
    baseline = drops_of([1] * 20)
    thin = [is_thin(drops_of([2] * n + [1] * (20 - n)), baseline) for n in (0, 9, 10)]
    assert thin == [True, True, False]
    assert not is_thin(drops_of([2, 3, 4]), baseline)
