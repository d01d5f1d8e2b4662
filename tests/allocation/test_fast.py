import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given

from benchmarks import tuning_problems, yardstick
from d2dcell.allocation import Allocation, Problem, fast, solve
from d2dcell.allocation.fast.filling import exchange, fill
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
    monkeypatch.setattr(fast, "bid", lambda *_: np.full(3, -1))
    monkeypatch.setattr(fast, "fill", lambda *_: None)
    monkeypatch.setattr(fast, "_haggle", lambda _, start: start)
    assert solve(*SMALL, "fast").assignment.tolist() == [1, 0, 0]


def test_filling_uses_the_best_subchannel_with_a_seat_and_room():
    rates = np.array([[9.0, 9, 9], [1, 5, 5], [1, 2, 2], [9, 9, 9]])
    assignment = np.array([0, -1, -1])
    fill(rates, np.ones((4, 3)), np.array([1.5, 1.0, 9.0, 0.0]), 2, assignment)
    assert assignment.tolist() == [0, 1, 2]


def run_fast(code, **environment):
    start = f"from d2dcell.allocation import solve; print(solve(*{SMALL}, 'fast').sum_rate)\n"
    command = [sys.executable, "-c", start + code]
    run = subprocess.run(
        command, env=os.environ | environment, text=True, capture_output=True, check=True
    )
    return run.stdout.split(), run.stderr.splitlines()


def test_a_second_process_silently_loads_all_the_compiled_code_and_no_lp_solver():
    solve(*SMALL, "fast")
    code = (
        "import sys; from d2dcell.allocation.fast import bid, haggle\n"
        "print(len(bid.stats.cache_hits), len(haggle.stats.cache_hits), 'highspy' in sys.modules)\n"
        "import numba; numba.njit(lambda: 0)()  # a user's own compilation is not announced"
    )
    assert run_fast(code) == (["10.0", "1", "1", "False"], [])


def test_where_no_cache_can_be_written_it_compiles_and_says_so_once(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made under a file, even by root
    printed, logged = run_fast(
        "from d2dcell.allocation.fast import bid; print(bid.stats.cache_path)",
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )
    assert printed == ["10.0", "None"]
    assert len(logged) == 1
    assert logged[0].startswith("Compiling the algorithm `fast`")


def test_a_longer_search_mends_poor_first_prices():
    # With rates in step with weights, the first prices leave a wide gap.
    weights = np.random.default_rng(577).random((2, 60))
    problem = weights + 0.1, weights, np.array([1.0, 2.0]), 8
    first = fast._search(Problem.of(*problem), effort=1)
    result = solve(*problem, "fast")
    assert first.sum_rate < result.sum_rate <= result.upper_bound < first.upper_bound


@pytest.mark.parametrize(
    ("problem", "bound"),
    [
        (tuning_problems.root, 1000 * 40**0.5),  # √ is concave, and the mean weight is at most 40
        (tuning_problems.linear, 40 * (380 + 25 * 10)),  # every budget spent, every seat taken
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
        problem = tuning_problems.rising(seed, most_entries=3000)
        assert solve(*problem, "fast").sum_rate >= 0.99 * solve(*problem, "rpa").sum_rate, seed


def test_ordinary_cells_need_no_haggling(monkeypatch):
    solve(*SMALL, "fast")
    monkeypatch.setattr(fast, "_haggle", lambda *_: pytest.fail("haggled"))
    for size in [(10, 30, 3), (27, 100, 4), (27, 400, 8)]:
        for seed in range(500, 520):
            solve(*yardstick.cell(seed, *size), "fast")


@given(small_problems())
def test_haggling_is_feasible_and_bounds_the_optimum(problem):
    checked = Problem.of(*problem)
    result = fast._haggle(checked, fast._search(checked, effort=1))
    served = np.flatnonzero(result.assignment >= 0)
    assert checked.usable[result.assignment[served], served].all()
    assert result.upper_bound >= brute_force(problem) * (1 - 1e-9)


@pytest.mark.parametrize(
    ("rates", "before", "after"),
    [
        ([[1, 5], [5, 1]], [0, 1], [1, 0]),  # they trade places
        ([[1, 5], [0, 1]], [0, 1], [-1, 0]),  # the ousted pair has no rate in the other's place
        ([[1, 5], [0, 0]], [0, 0], [-1, 0]),  # over the budget, so only the better one stays
        ([[1, 0], [2, 0]], [0, -1], [1, -1]),  # a better seat is free
    ],
)
def test_exchanging_ends_within_the_limits_and_with_no_move_left(rates, before, after):
    problem, assignment = Problem.of(rates, np.ones((2, 2)), [1.5, 1.5], 2), np.array(before)
    exchange(problem.rates, problem.weights, problem.budgets, problem.k, assignment)
    assert Allocation.of(problem, assignment).assignment.tolist() == after
