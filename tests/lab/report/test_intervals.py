import numpy as np
import pytest
from scipy import stats

from d2dcell.lab.report.intervals import mean, ratio, share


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
