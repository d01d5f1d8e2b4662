"""Schedulers that choose each pair's power."""

import math

import numpy as np
import pytest

from d2dcell import AlgorithmError, Decision, Drop, solve

QUICK = {"samples": 2000, "seed": 1}


def cut_at_random(problem, rng):
    """Cuts each pair by up to 15 dB, and fills the budgets with the weights that result."""
    cuts_db = rng.uniform(0, 15, len(problem.pairs)) * rng.integers(2, size=len(problem.pairs))
    weights = problem.weights * 10 ** (-cuts_db / 10)
    chosen = solve(problem.rates, weights, problem.budgets, problem.k, "ccsaa").assignment
    return Decision(chosen, power_dbm=problem.max_power_dbm - cuts_db)


def one_pair_that_fits(problem):
    i, j = np.argwhere(problem.usable)[0]
    subchannels = np.full(len(problem.pairs), -1)
    subchannels[j] = i
    return subchannels, i, j


@pytest.mark.parametrize("rounds", [1, 2])
def test_both_outage_limits_hold_for_any_powers(rounds):
    drop, rng = Drop(bits="inf", k=4, rounds=rounds, **QUICK), np.random.default_rng(0)
    for _ in range(300):
        drop.step(cut_at_random(drop.observe(), rng))
    summary = drop.summary()
    assert summary.d2d_power_mw < 0.8
    for outage, sent in (
        (summary.d2d_outage, summary.d2d_transmissions),
        (summary.cu_outage, summary.cu_transmissions),
    ):
        assert 0 < outage <= 0.1 + 3 * math.sqrt(0.09 / sent)


@pytest.mark.parametrize("rounds", [1, 2])
def test_a_cut_lowers_the_rate_and_the_true_sinr_by_as_many_decibels(rounds):
    full, cut = (Drop(bits=4, rounds=rounds, **QUICK) for _ in range(2))
    subchannels, _, j = one_pair_that_fits(full.observe())
    loud, quiet = full.step(subchannels), cut.step(Decision(subchannels, power_dbm=-10))
    assert 2 ** quiet.rates[j] - 1 == pytest.approx((2 ** loud.rates[j] - 1) / 10)
    assert quiet.sinr[j] == pytest.approx(loud.sinr[j] / 10)
    assert quiet.power_dbm[j] == -10
    assert np.isneginf(np.delete(quiet.power_dbm, j)).all()


def test_the_checker_weighs_each_pair_at_its_power():
    drop = Drop(**QUICK)
    problem = drop.observe()
    budgets = problem.budgets[:, None]
    i, j = np.argwhere((problem.rates > 0) & (budgets > 0) & (problem.weights > budgets))[0]
    subchannels = [i if pair == j else None for pair in range(30)]
    just_fits_dbm = 10 * math.log10(problem.budgets[i] / problem.weights[i, j])
    with pytest.raises(AlgorithmError, match="over its budget"):
        drop.step(Decision(subchannels, power_dbm=just_fits_dbm + 0.01))
    assert drop.step(Decision(subchannels, power_dbm=just_fits_dbm - 0.01)).rates[j] > 0


@pytest.mark.parametrize(
    ("power_dbm", "message"),
    [
        (0.1, "at most max_power_dbm, which is 0 dBm"),
        (math.nan, "power_dbm of nan"),
        ([0, 0], "one for each of the 30 pairs"),
        ("-3", "give one number"),
    ],
)
def test_a_wrong_power_is_refused(power_dbm, message):
    drop = Drop(**QUICK)
    with pytest.raises(AlgorithmError, match=message):
        drop.step(Decision(one_pair_that_fits(drop.observe())[0], power_dbm=power_dbm))


def test_a_pair_at_no_power_is_silent():
    drop = Drop(**QUICK)
    slot = drop.step(Decision(one_pair_that_fits(drop.observe())[0], power_dbm=-math.inf))
    assert (slot.subchannels == -1).all()
    assert drop.summary().access_rate == 0


def test_a_bare_problem_has_no_power_to_choose():
    with pytest.raises(AlgorithmError, match="no max_power_dbm"):
        solve([[1]], [[1]], [1], 1, lambda problem: Decision([0], power_dbm=0))
