"""The example schedulers."""

import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks import yardstick
from d2dcell import AlgorithmError, Drop, Problem, solve
from d2dcell.allocation.solver import answer_of
from d2dcell.plugins import SchedulerFactory
from examples.earliest_deadline import earliest_deadline
from examples.greedy import greedy
from examples.power_control import open_loop
from tests.allocation.problems import SMALL


@pytest.mark.parametrize(
    "spec", ["greedy:greedy", "power_control:open_loop", "earliest_deadline:earliest_deadline"]
)
def test_each_runs_by_the_name_that_it_gives(spec, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "examples")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    assert spec in Path(SchedulerFactory.of(spec).source.partition(":")[0] + ".py").read_text()
    drop = Drop(algorithm=spec, traffic={"interval_ms": 5}, policy="proportional_fair", samples=50)
    assert sum(drop.step().throughput_bps_hz for _ in range(10)) > 0


def test_the_greedy_example_is_the_built_in_baseline():
    for seed in range(5):
        cell = yardstick.cell(seed, 10, 30, 3)
        expected = solve(*cell, "greedy").assignment
        assert solve(*cell, greedy).assignment.tolist() == expected.tolist()


def near_and_far(**context):
    """Path losses of 100 and 120 dB to the station, whose budget the near pair exceeds tenfold."""
    rates = np.array([[4.0, 4.0]])
    weights, budgets = [[1e-10, 1e-12]], [1.2e-11]
    return Problem.of(rates, weights, budgets, 2, max_power_dbm=0, reported_rates=rates, **context)


def test_open_loop_control_cuts_a_pair_near_the_station_so_that_it_fits():
    result = answer_of(near_and_far(), open_loop)
    assert result.assignment.tolist() == [0, 0]
    assert result.power_dbm == pytest.approx([-90 + 0.8 * 100, 0])


def test_open_loop_control_leaves_alone_a_device_that_cannot_cut_its_power():
    result = answer_of(near_and_far(can_cut_power=np.array([False, True])), open_loop)
    assert (result.assignment.tolist(), result.power_dbm) == ([-1, 0], None)


def test_the_earliest_deadline_goes_before_the_highest_rate():
    rates, deadlines = [[9, 2, 3, 0], [9, 1, 2, 0]], np.array([5, 2, 1, np.inf])
    problem = Problem.of(rates, np.ones((2, 4)), [9, 9], 1, slots_to_deadline=deadlines)
    assert answer_of(problem, earliest_deadline).assignment.tolist() == [-1, 1, 0, -1]
    with pytest.raises(AlgorithmError, match=r"add \[traffic\]"):
        solve(*SMALL, earliest_deadline)
