"""Users' algorithms: the checker and the registry."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from d2dcell.allocation import AlgorithmError, Allocation, algorithms, register, registry, solve
from d2dcell.plugins import SchedulerFactory
from tests.allocation.problems import BUILT_IN, SMALL

MINE = 'def first(problem):\n    """Serve the first pair."""\n    return [0, None, None]\n'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A current folder that holds mine.py, and a registry that forgets it afterwards."""
    (tmp_path / "mine.py").write_text(MINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(registry, "_registered", {})
    registry._installed.cache_clear()
    yield tmp_path
    registry._installed.cache_clear()
    sys.modules.pop("mine", None)


def install_entry_points(folder, package, lines):
    (info := folder / f"{package}-1.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[d2dcell.algorithms]\n{lines}\n")
    sys.path.append(str(folder))


@pytest.mark.parametrize(
    "answer",
    [[1, 0, None], (1, 0, -1), np.array([1, 0, -1], np.int8), np.array([1.0, 0.0, -1.0])],
)
def test_a_plain_function_may_answer_with_a_list_or_an_array(answer):
    result = solve(*SMALL, lambda problem: answer)
    assert (result.assignment.tolist(), result.sum_rate) == ([1, 0, -1], 7)
    assert (result.upper_bound, result.proved_optimal) == (None, False)


def test_an_allocation_keeps_its_bound_but_its_sum_is_worked_out_again():
    result = solve(*SMALL, lambda problem: Allocation(np.array([1, 0, 0]), 99.0, 10.0))
    assert (result.sum_rate, result.upper_bound, result.proved_optimal) == (10, 10, True)


def test_a_pair_placed_for_no_rate_is_unassigned():
    assert solve(*SMALL, lambda problem: [0, None, 1]).assignment.tolist() == [0, -1, -1]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([0, 0, None], "subchannel 0 has a weight of 3.0, over its budget of 2.0"),
        ([0, 0, 0], "subchannel 0 has 3 pairs, and k is 2"),
        ([0, None], "an entry for each of the 3 pairs"),
        (None, "an entry for each of the 3 pairs"),
        (np.zeros((2, 3), int), "an entry for each of the 3 pairs"),
        *[([None, bad, None], "pair 1 has") for bad in (2, -2, 0.5, True, "0", math.nan, 10**30)],
        *[(np.array([-1, bad, -1]), f"pair 1 has {bad}") for bad in (2, -2)],
        *[(Allocation(np.array([1, 0, 0]), 10, bad), "no upper bound") for bad in (9, math.nan)],
    ],
)
def test_an_infeasible_answer_is_reported_by_name(answer, message):
    def rpa(problem):  # a built-in's name earns no trust
        return answer

    with pytest.raises(AlgorithmError, match=f"algorithm 'rpa' gave an infeasible .*{message}"):
        solve(*SMALL, rpa)


def test_a_closed_subchannel_takes_not_even_a_weightless_pair():
    with pytest.raises(AlgorithmError, match="subchannel 0 is closed"):
        solve([[1]], [[0]], [0], 1, lambda problem: [0])


@pytest.mark.parametrize("error", [KeyError("x"), ValueError("x"), SystemExit(3)])
def test_an_exception_is_reported_by_name_and_can_cross_processes(error):
    def broken(problem):
        raise error

    with pytest.raises(AlgorithmError, match=f"'broken' raised {type(error).__name__}") as caught:
        solve(*SMALL, broken)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize("array", ["rates", "weights", "budgets"])
def test_the_problem_is_read_only(array):
    with pytest.raises(AlgorithmError, match="read-only"):
        solve(*SMALL, lambda problem: getattr(problem, array).fill(0))


def test_a_function_in_the_current_folder_is_known_once_registered(folder):
    with pytest.raises(ValueError, match="unknown algorithm"):
        solve(*SMALL, "mine:first")
    assert "mine" not in sys.modules
    for name in ("mine:first", "mine:first", "rpa"):
        register(name)
    assert list(algorithms()) == [*BUILT_IN, "full_csi", "mine:first"]
    assert algorithms()["mine:first"].summary == "Serve the first pair."
    assert solve(*SMALL, "mine:first").sum_rate == 5


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mine", "choose from rpa.*or name your own as module:function"),
        ("mine:", "module:function"),
        ("absent:first", "No module named 'absent'"),
        ("mine.py:first", "write mine:first"),
        ("mine:second", "no attribute 'second'"),
        ("mine:__name__", "not a function"),
        ("quits:first", "SystemExit"),
    ],
)
def test_a_name_that_cannot_be_registered_says_why(folder, spec, message):
    (folder / "quits.py").write_text("raise SystemExit(1)")
    with pytest.raises(ValueError, match=message):
        register(spec)
    assert spec not in algorithms()


def test_entry_points_are_found_and_broken_ones_spoil_nothing(folder):
    install_entry_points(folder, "good", "first = mine:first\ngone = absent:f\nrpa = mine:first")
    install_entry_points(folder, "malformed", "nonsense")
    assert list(algorithms()) == [*BUILT_IN, "full_csi", "first", "gone"]
    assert (solve(*SMALL, "first").sum_rate, solve(*SMALL, "rpa").sum_rate) == (5, 10)
    with pytest.raises(AlgorithmError, match="'gone' raised ModuleNotFoundError"):
        solve(*SMALL, "gone")


@pytest.mark.parametrize("name", ["random", "greedy", "full_csi"])
def test_an_entry_point_named_like_a_baseline_replaces_it(folder, name):
    install_entry_points(folder, "theirs", f"{name} = mine:first")
    register(name)
    registry.check_csi(name, "reported")
    assert name not in registry.BUILT_IN
    assert algorithms()[name].source == "mine:first"
    assert solve(*SMALL, name).assignment.tolist() == [0, -1, -1]
    assert SchedulerFactory.of(name).start()(None) == [0, None, None]


def test_listing_imports_no_solver_and_rpa_no_compiler():
    code = (
        "import sys; from d2dcell.allocation import algorithms, solve; algorithms()\n"
        "print({'numba', 'highspy', 'scipy.optimize'} & set(sys.modules))\n"
        f"solve(*{SMALL}); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"set()", b"False"]
