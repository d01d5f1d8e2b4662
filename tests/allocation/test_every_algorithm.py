"""What holds whichever algorithm is named."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks import yardstick
from d2dcell.allocation import algorithms, solve
from d2dcell.station.budgets import LIFTED_BUDGET_MW
from tests.allocation.problems import BUILT_IN, SMALL, brute_force, small_problems

every_algorithm = pytest.mark.parametrize("algorithm", BUILT_IN)


@settings(max_examples=150)
@given(small_problems())
def test_answers_are_feasible_keep_their_guarantee_and_bound_the_optimum(problem):
    optimum = brute_force(problem)
    for name in BUILT_IN:
        result = solve(*problem, name)
        assert result.sum_rate == pytest.approx(yardstick.sum_rate(problem, result.assignment))
        assert result.sum_rate >= (algorithms()[name].guarantee or 0) * optimum * (1 - 1e-9)
        assert result.upper_bound is None or result.upper_bound >= optimum * (1 - 1e-9)
        assert all(problem[0][i, j] > 0 for j, i in enumerate(result.assignment) if i >= 0)


@every_algorithm
@given(problem=small_problems())
def test_the_answer_is_the_same_in_any_unit_of_power(algorithm, problem):
    rates, weights, budgets, k = problem
    expected = solve(*problem, algorithm).assignment.tolist()
    for unit in (1e-3, 1e-12, 1e12):
        result = solve(rates, weights * unit, budgets * unit, k, algorithm)
        assert result.assignment.tolist() == expected


@pytest.mark.parametrize("algorithm", ["rpa", "fast", "ccsaa", "ssa", "random", "greedy"])
def test_a_whole_cell_gets_the_same_answer_in_watts_and_milliwatts(algorithm):
    for seed in range(5):
        rates, weights, budgets, k = yardstick.cell(seed, 27, 100, 4)
        in_mw = solve(rates, weights, budgets, k, algorithm)
        in_w = solve(rates, weights / 1000, budgets / 1000, k, algorithm)
        assert in_w.assignment.tolist() == in_mw.assignment.tolist()


@every_algorithm
@pytest.mark.parametrize(
    ("rates", "weights", "budgets"),
    [
        pytest.param([[], []], [[], []], [1, 1], id="no pairs"),
        pytest.param(np.empty((0, 2)), np.empty((0, 2)), [], id="no subchannels"),
        pytest.param([[1, 2]], [[0, 1]], [-1], id="negative budget"),
        pytest.param([[1, 2]], [[0, 0]], [0], id="zero budget"),
        pytest.param([[0, -0.0]], [[1, 1]], [5], id="zero rates"),
        pytest.param([[1, 2]], [[1e300, 2e-300]], [1e-300], id="too heavy"),
    ],
)
def test_nobody_is_served_where_nobody_can_be(algorithm, rates, weights, budgets):
    result = solve(rates, weights, budgets, 2, algorithm)
    assert result.assignment.tolist() == [-1] * np.shape(rates)[1]
    assert result.sum_rate == 0
    assert result.upper_bound in (0, None)


@every_algorithm
@pytest.mark.parametrize("rate_unit", [5e-324, 1e-300, 1e300])
@pytest.mark.parametrize("power_unit", [1e-300, 1e300])
def test_extreme_magnitudes_change_nothing(algorithm, rate_unit, power_unit):
    rates, weights, budgets, k = map(np.array, SMALL)
    scaled = rates * rate_unit, weights * power_unit, budgets * power_unit, int(k)
    expected = solve(*SMALL, algorithm).sum_rate * rate_unit
    assert solve(*scaled, algorithm).sum_rate == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("algorithm", [name for name in BUILT_IN if name != "random"])
def test_magnitudes_may_be_mixed_in_one_problem(algorithm):
    rng = np.random.default_rng(0)
    for _ in range(30):
        rates, weights = 10 ** rng.uniform(-300, 300, (2, 2, 4))
        problem = rates, weights, 10 ** rng.uniform(-300, 300, 2), 2
        assert solve(*problem, algorithm).sum_rate >= brute_force(problem) / 3


@pytest.mark.parametrize("seed", range(8))
def test_lifted_budgets_and_rates_capped_by_backlogs_keep_every_guarantee(seed):
    rates, weights, budgets, k = yardstick.cell(seed, 3, 6, 2)
    rates = np.minimum(rates, np.random.default_rng(seed).choice([0, 0.9, 0.9, 13], 6))
    budgets[seed % 3] = LIFTED_BUDGET_MW
    problem = rates, weights, budgets, k
    optimum = brute_force(problem)
    for name in BUILT_IN:
        result = solve(*problem, name)
        assert yardstick.sum_rate(problem, result.assignment) > 0
        assert result.sum_rate >= (algorithms()[name].guarantee or 0) * optimum * (1 - 1e-9)
        assert result.upper_bound is None or result.upper_bound >= optimum * (1 - 1e-9)


@pytest.mark.parametrize("algorithm", [name for name in BUILT_IN if name != "ssa"])
class TestSharingASubchannel:
    def test_a_huge_k_and_zero_weights_let_everyone_in(self, algorithm):
        assert solve([[1, 2, 3]], [[0, 0, 0]], [1e-300], 10**18, algorithm).sum_rate == 6

    def test_a_budget_may_be_met_exactly(self, algorithm):
        assert solve([[1, 1, 1]], [[0.1, 0.1, 0.1]], [0.3], 3, algorithm).sum_rate == 3

    def test_a_budget_is_not_passed_by_a_solvers_tolerance(self, algorithm):
        assert solve([[1, 1]], [[0.5, 0.5 + 1e-10]], [1], 2, algorithm).sum_rate == 1

    def test_ties_everywhere_still_fill_every_place(self, algorithm):
        assert solve(np.ones((3, 9)), np.ones((3, 9)), [5, 5, 5], 2, algorithm).sum_rate == 6


@every_algorithm
def test_answers_depend_on_neither_earlier_calls_nor_threads(algorithm):
    sizes = [(4, 8, 2)] if algorithm.startswith("ex") else [(10, 30, 3), (20, 80, 3)]
    cells = [yardstick.cell(seed, *size) for seed in range(12) for size in sizes]

    def assignment(cell):
        return solve(*cell, algorithm).assignment.tolist()

    expected = [assignment(cell) for cell in cells]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(assignment, cells[::-1])) == expected[::-1]


@every_algorithm
def test_nothing_is_printed(algorithm, capfd):
    solve(*yardstick.cell(3, 4, 12, 3), algorithm)
    assert capfd.readouterr() == ("", "")


def test_an_allocation_survives_pickling():
    result = pickle.loads(pickle.dumps(solve(*SMALL, "exact")))
    assert (result.assignment.tolist(), result.sum_rate) == ([1, 0, 0], 10)
    assert result.proved_optimal
