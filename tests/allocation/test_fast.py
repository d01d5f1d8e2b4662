import os
import subprocess
import sys

import numpy as np
import pytest

from benchmarks import yardstick
from d2dcell.allocation import Problem, fast, solve
from d2dcell.allocation.fast.filling import fill
from tests.allocation.problems import SMALL, orlib_with_optima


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
    assert solve(*SMALL, "fast").assignment.tolist() == [1, 0, 0]


def test_filling_uses_the_best_subchannel_with_a_seat_and_room():
    rates = np.array([[9.0, 9, 9], [1, 5, 5], [1, 2, 2], [9, 9, 9]])
    assignment = np.array([0, -1, -1])
    fill(rates, np.ones((4, 3)), np.array([1.5, 1.0, 9.0, 0.0]), 2, assignment)
    assert assignment.tolist() == [0, 1, 2]


def run_fast(code, **environment):
    start = f"from d2dcell.allocation import solve; print(solve(*{SMALL}, 'fast').sum_rate)\n"
    command = [sys.executable, "-c", start + code]
    return subprocess.check_output(command, env=os.environ | environment, text=True).split()


def test_a_second_process_loads_the_compiled_code_and_no_lp_solver():
    solve(*SMALL, "fast")
    code = (
        "import sys; from d2dcell.allocation.fast import bid\n"
        "print(sum(bid.stats.cache_hits.values()), 'highspy' in sys.modules)"
    )
    assert run_fast(code) == ["10.0", "1", "False"]


def test_it_works_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made under a file, even by root
    printed = run_fast(
        "from d2dcell.allocation.fast import bid; print(bid.stats.cache_path)",
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )
    assert printed == ["10.0", "None"]


def test_a_longer_search_mends_poor_first_prices():
    # With rates in step with weights, the first prices leave a wide gap.
    weights = np.random.default_rng(577).random((2, 60))
    problem = weights + 0.1, weights, np.array([1.0, 2.0]), 8
    first = fast._search(Problem.of(*problem), effort=1)
    result = solve(*problem, "fast")
    assert first.sum_rate < result.sum_rate <= result.upper_bound < first.upper_bound
