"""The algorithm `fast`."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given

from benchmarks import tuning_problems, yardstick
from d2dcell import Drop
from d2dcell.allocation import Allocation, Problem, fast, solve
from d2dcell.allocation.fast import compiler
from d2dcell.allocation.fast.local_search import complete_greedily, shift_and_swap
from tests.allocation.problems import SMALL, brute_force, orlib_with_optima, small_problems


@pytest.mark.parametrize("quantised", [True, False])
def test_small_cells_average_within_a_fifth_of_a_percent_of_the_optimum(quantised):
    cells = [yardstick.cell(seed, 10, 30, 3, quantised) for seed in range(500, 520)]
    shares = [solve(*cell, "fast").sum_rate / yardstick.scipy_milp(cell) for cell in cells]
    assert np.mean(shares) >= 0.998


@pytest.mark.parametrize("size", [(100, 1000, 8), (5, 600, 600), (10, 600, 2), (120, 40, 3)])
def test_cells_of_any_shape_come_close_to_the_lp_bound_from_both_sides(size):
    cell = yardstick.cell(500, *size, quantised=False)
    result, lp_bound = solve(*cell, "fast"), solve(*cell, "rpa").upper_bound
    assert yardstick.sum_rate(cell, result.assignment) >= 0.99 * lp_bound
    assert lp_bound * (1 - 1e-9) <= result.upper_bound <= 1.02 * lp_bound


SMALL_PACKETS = {"arrivals": "poisson", "packet_bytes": 20, "interval_ms": 2, "deadline_ms": 20}


@pytest.mark.parametrize(
    "settings",
    [{"pairs": 400, "release_below": 0.05}, {"pairs": 100, "traffic": SMALL_PACKETS}],
    ids=["lifted budgets", "capped rates"],
)
def test_slots_with_lifted_budgets_or_capped_rates_come_close_to_the_optimum(settings):
    drop = Drop(subchannels=27, k=3, bits=4, samples=50, algorithm="fast", **settings)
    shares = []
    for _ in range(5):
        problem = drop.step().problem
        arrays = problem.rates, problem.weights, problem.budgets, problem.k
        shares.append(solve(*arrays, "fast").sum_rate / solve(*arrays, "exact").upper_bound)
    assert np.mean(shares) >= 0.995


def test_identical_subchannels_are_all_filled():
    assert (
        solve(np.ones((40, 400)), np.ones((40, 400)), np.full(40, 3.5), 8, "fast").sum_rate == 120
    )


def test_or_library_problems_each_get_99_percent_of_their_optimum(shared):
    for problem, optimum in orlib_with_optima(shared):
        result = solve(*problem, "fast")
        assert 0.99 * optimum <= yardstick.sum_rate(problem, result.assignment) <= optimum
        assert result.upper_bound >= optimum


def test_rpa_steps_in_when_the_bound_cannot_certify_half(monkeypatch):
    monkeypatch.setattr(fast, "max_sum", lambda *_: np.full(3, -1))
    monkeypatch.setattr(fast, "complete_greedily", lambda *_: None)
    monkeypatch.setattr(fast, "_by_multipliers", lambda _, start: start)
    assert solve(*SMALL, "fast").assignment.tolist() == [1, 0, 0]


def test_greedy_completion_uses_the_best_subchannel_that_a_pair_still_fits():
    rates = np.array([[9.0, 9, 9], [1, 5, 5], [1, 2, 2], [9, 9, 9]])
    assignment = np.array([0, -1, -1])
    complete_greedily(rates, np.ones((4, 3)), np.array([1.5, 1.0, 9.0, 0.0]), 2, assignment)
    assert assignment.tolist() == [0, 1, 2]


ROOT = Path(__file__).parents[2]


def run_fast(code, **environment):
    start = f"from d2dcell.allocation import solve; print(solve(*{SMALL}, 'fast').sum_rate)\n"
    command = [sys.executable, "-c", start + code]
    run = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, text=True, capture_output=True, check=True
    )
    return run.stdout.split(), run.stderr.splitlines()


def test_a_second_process_silently_loads_all_the_compiled_code_and_no_lp_solver():
    solve(*SMALL, "fast")
    code = (
        "import sys; from d2dcell.allocation.fast import max_sum, method_of_multipliers\n"
        "print(len(max_sum.stats.cache_hits), len(method_of_multipliers.stats.cache_hits))\n"
        "print('highspy' in sys.modules)\n"
        "import numba; numba.njit(lambda: 0)()  # a user's own compilation is not announced"
    )
    assert run_fast(code) == (["10.0", "1", "1", "False"], [])


def test_where_no_cache_can_be_written_it_compiles_and_says_so_once(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made under a file, even by root
    printed, logged = run_fast(
        "from d2dcell.allocation.fast import max_sum; print(max_sum.stats.cache_path)",
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )
    assert printed == ["10.0", "None"]
    assert len(logged) == 1
    assert logged[0].startswith("Compiling the algorithm `fast`")


def test_it_gives_the_same_answer_with_the_compiler_switched_off():
    code = (
        "import warnings; warnings.simplefilter('error')\n"
        "from benchmarks import yardstick\n"
        "print(solve(*yardstick.cell(0, 10, 30, 3, quantised=False), 'fast').sum_rate)\n"
        "print(solve([[1, 2], [3, 1]], [[1, 1], [0, 1]], [1.5, 0], 2, 'fast').sum_rate)"
    )
    printed, logged = run_fast(code, NUMBA_DISABLE_JIT="1")
    compiled = solve(*yardstick.cell(0, 10, 30, 3, quantised=False), "fast")
    assert list(map(float, printed)) == pytest.approx([10, compiled.sum_rate, 2])
    assert not logged


def test_a_numba_without_the_private_option_still_compiles(monkeypatch):
    monkeypatch.setattr("numba.core.cpu.CPUTargetOptions", object)
    add_one = compiler.inlined(lambda x: x + 1)
    assert "_nrt" not in add_one.targetoptions
    monkeypatch.undo()
    assert numba.njit(lambda x: add_one(x))(1) == 2


def test_a_longer_search_makes_up_for_poor_first_multipliers():
    # With rates in step with weights, the first multipliers leave a wide gap.
    weights = np.random.default_rng(577).random((2, 60))
    problem = weights + 0.1, weights, np.array([1.0, 2.0]), 8
    first = fast._by_max_sum(Problem.of(*problem), effort=1)
    result = solve(*problem, "fast")
    assert first.sum_rate < result.sum_rate <= result.upper_bound < first.upper_bound


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        (tuning_problems.root, 1000 * 40**0.5),  # √ is concave, and the mean weight is at most 40
        (tuning_problems.linear, 40 * (380 + 25 * 10)),  # every budget spent, every place taken
    ],
)
def test_many_pairs_with_rates_that_rise_with_weights_come_close_to_the_bound(
    problem, bound, monkeypatch
):
    monkeypatch.setattr("d2dcell.allocation.rpa.rpa", lambda _: pytest.fail("fell back on RPA"))
    result = solve(*problem(500), "fast")
    assert 0.98 * bound <= yardstick.sum_rate(problem(500), result.assignment)
    assert result.upper_bound <= 1.01 * bound


def test_rates_that_rise_with_weights_get_99_percent_of_rpa():
    for seed in [*range(500, 532), 7177]:  # on the last, only RPA itself gets there
        problem = tuning_problems.rising(seed, max_entries=3000)
        assert solve(*problem, "fast").sum_rate >= 0.99 * solve(*problem, "rpa").sum_rate, seed


def test_ordinary_cells_do_not_need_the_method_of_multipliers(monkeypatch):
    solve(*SMALL, "fast")
    monkeypatch.setattr(fast, "_by_multipliers", lambda *_: pytest.fail("it was run"))
    for size in [(10, 30, 3), (27, 100, 4), (27, 400, 8)]:
        for seed in range(500, 520):
            solve(*yardstick.cell(seed, *size), "fast")


@given(small_problems())
def test_the_method_of_multipliers_is_feasible_and_bounds_the_optimum(problem):
    checked = Problem.of(*problem)
    result = fast._by_multipliers(checked, fast._by_max_sum(checked, effort=1))
    served = np.flatnonzero(result.assignment >= 0)
    assert checked.usable[result.assignment[served], served].all()
    assert result.upper_bound >= brute_force(problem) * (1 - 1e-9)


@pytest.mark.parametrize(
    ("rates", "before", "after"),
    [
        ([[1, 5], [5, 1]], [0, 1], [1, 0]),  # they trade places
        ([[1, 5], [0, 1]], [0, 1], [-1, 0]),  # the ejected pair has no rate in the other's place
        ([[1, 5], [0, 0]], [0, 0], [-1, 0]),  # over the budget, so only the better one stays
        ([[1, 0], [2, 0]], [0, -1], [1, -1]),  # a better place is free
    ],
)
def test_local_search_ends_within_the_limits_and_with_no_move_left(rates, before, after):
    problem, assignment = Problem.of(rates, np.ones((2, 2)), [1.5, 1.5], 2), np.array(before)
    shift_and_swap(problem.rates, problem.weights, problem.budgets, problem.k, assignment)
    assert Allocation.of(problem, assignment).assignment.tolist() == after
