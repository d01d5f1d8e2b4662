"""`exact` and `exhaustive`."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import yardstick
from d2dcell.allocation import solve
from tests.allocation.problems import orlib_with_optima


def test_exact_hits_every_published_or_library_optimum(shared):
    for problem, optimum in orlib_with_optima(shared):
        result = solve(*problem, "exact", time_limit_s=120)
        assert (result.sum_rate, result.upper_bound) == (optimum, optimum)
        assert result.proved_optimal


@pytest.mark.parametrize("time_limit_s", [1e-9, 0.2])
def test_out_of_time_exact_is_unproved_and_no_worse_than_rpa(time_limit_s):
    cell = yardstick.cell(0, 60, 500, 8, quantised=False)
    result, rpa = solve(*cell, "exact", time_limit_s=time_limit_s), solve(*cell)
    assert not result.proved_optimal
    assert rpa.sum_rate <= result.sum_rate < result.upper_bound <= rpa.upper_bound


def test_exact_agrees_with_exhaustive_where_sums_only_just_miss_a_budget():
    rng = np.random.default_rng(0)
    for _ in range(150):
        weights = rng.choice([1, 1 / 2, 1 / 3, 0], (3, 8)) + rng.choice([0, 1e-7, 1e-10], (3, 8))
        problem = rng.random((3, 8)), weights, np.ones(3), 4
        result = solve(*problem, "exact")
        assert result.sum_rate == pytest.approx(solve(*problem, "exhaustive").sum_rate, rel=1e-9)
        assert result.proved_optimal


INTERRUPTED = """
import os, signal, threading, highspy
from benchmarks import yardstick
from d2dcell.allocation import solve

def run(solver, run=highspy.Highs.run):
    if solver.getLp().integrality_:
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    return run(solver)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts without it
highspy.Highs.run = run
try:
    solve(*yardstick.cell(0, 100, 1000, 8, quantised=False), "exact", time_limit_s=3600)
except KeyboardInterrupt:
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        thread.join()  # for an hour, unless HiGHS was told to stop
    print("stopped")
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_ctrl_c_reaches_the_caller_of_exact_and_ends_the_search():
    command, root = [sys.executable, "-c", INTERRUPTED], Path(yardstick.__file__).parents[1]
    result = subprocess.run(
        command, cwd=root, capture_output=True, text=True, timeout=60, check=False
    )
    assert (result.returncode, result.stdout, result.stderr) == (0, "stopped\n", "")


def test_exhaustive_matches_scipy_at_its_largest_size():
    cell = yardstick.cell(1, 5, 12, 2)
    assert solve(*cell, "exhaustive").sum_rate == pytest.approx(yardstick.scipy_milp(cell))


def test_exhaustive_refuses_more_and_points_to_exact():
    with pytest.raises(ValueError, match=r"at most 12 pairs.* has 13.*'exact'"):
        solve(*yardstick.cell(0, 2, 13, 2), "exhaustive")
