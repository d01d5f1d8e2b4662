"""CCSAA and SSA, the paper's benchmarks."""

import numpy as np
import pytest
from hypothesis import given

from d2dcell.allocation import solve
from d2dcell.allocation.ccsaa import knapsack
from tests.allocation.problems import brute_force, small_problems


@given(small_problems())
def test_ssa_is_the_optimum_with_one_pair_per_subchannel(problem):
    assert solve(*problem, "ssa").sum_rate == pytest.approx(brute_force((*problem[:3], 1)))


def test_ccsaa_moves_a_pair_only_for_its_gain_and_does_not_refill_its_place():
    # Subchannel 0 takes pair 0 (5). On subchannel 1, pair 0 gains 9 − 5 and pair 1 only 3.
    result = solve([[5, 4], [9, 3]], np.ones((2, 2)), [1, 1], 1, "ccsaa")
    assert result.assignment.tolist() == [1, -1]


def test_the_knapsack_prefers_one_heavy_item_to_a_tiny_one_of_higher_density():
    assert knapsack(np.array([0.02, 1.0]), np.array([0.01, 1.0]), 2) == [1]


@pytest.mark.parametrize("ties", [True, False])
def test_the_knapsack_reaches_half_of_the_best_set(ties):
    rng = np.random.default_rng(0)
    for _ in range(200):
        gains, loads = rng.integers(0, 5, (2, 10)) / 4 if ties else rng.random((2, 10))
        k = int(rng.integers(1, 7))
        taken = knapsack(gains, loads, k)
        assert len(set(taken)) == len(taken) <= k
        assert loads[taken].sum() <= 1
        assert gains[taken].sum() >= solve([gains], [loads], [1], k, "exhaustive").sum_rate / 2
