"""A user's scheduler runs as it is now, and each start shares nothing with another."""

import importlib
import os
import pickle
import random
import sys
from functools import partial

import numpy as np
import pytest

from d2dcell.allocation import AlgorithmError, Problem, solve
from d2dcell.allocation.solver import answer_of
from d2dcell.plugins import SchedulerFactory, located, name_of
from tests.allocation.problems import SMALL
from tests.lab.small import in_a_notebook

COUNTERS = """
import dataclasses, enum, functools, itertools
import helper

calls = 0

def in_globals(problem):
    global calls
    calls += 1
    return calls

def in_a_helper(problem):
    helper.count()
    return helper.calls

def in_a_late_import(problem):
    import helper
    return helper.count()

def in_a_default(problem, seen=[]):
    seen.append(problem)
    return len(seen)

@functools.cache
def remembered():
    return []

def in_a_cache(problem):
    remembered().append(problem)
    return len(remembered())

def closure():
    seen = []
    return lambda problem: seen.append(problem) or len(seen)

class Step(enum.IntEnum):
    ONE = 1

@dataclasses.dataclass
class InAnInstance:
    calls: int = 0

    def __call__(self, problem):
        self.calls += Step.ONE
        return self.calls

class InAClass:
    seen = []

    def __call__(self, problem):
        self.seen.append(problem)
        return len(self.seen)

class InAProperty:
    seen = functools.cached_property(lambda self: [])

    def __call__(self, problem):
        self.seen.append(problem)
        return len(self.seen)

in_a_closure, an_instance, a_partial = closure(), InAnInstance(), functools.partial(InAClass)
"""
HELPER = "calls = 0\ndef count():\n    global calls\n    calls += 1\n    return calls\n"
KINDS = [
    *("in_globals", "in_a_helper", "in_a_late_import", "in_a_default", "in_a_cache"),
    *("in_a_closure", "InAnInstance", "InAClass", "InAProperty", "an_instance", "a_partial"),
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(COUNTERS)
    (tmp_path / "helper.py").write_text(HELPER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield tmp_path
    for name in "mine", "helper":
        sys.modules.pop(name, None)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("given_as", ["text", "imported", "notebook"])
def test_each_start_has_its_own_state_wherever_it_is_kept(folder, kind, given_as):
    names = in_a_notebook(COUNTERS) if given_as == "notebook" else vars(__import__("mine"))
    scheduler = SchedulerFactory.of(f"mine:{kind}" if given_as == "text" else names[kind])
    first, second = scheduler.start(), pickle.loads(pickle.dumps(scheduler)).start()
    assert [first(0), first(0), second(0), first(0), scheduler.start()(0)] == [1, 2, 1, 3, 1]
    assert (names["calls"], names["InAClass"].seen, names["helper"].calls) == (0, [], 0)


@pytest.mark.parametrize("edited", ["mine.py", "helper.py"])
def test_a_file_runs_as_it_is_now_even_where_its_bytecode_looks_fresh(folder, edited):
    (folder / "mine.py").write_text("import helper\nf = lambda problem: 1 + helper.ONE")
    (folder / "helper.py").write_text("ONE = 1")
    importlib.import_module("mine")
    before, path = SchedulerFactory.of("mine:f"), folder / edited
    times = path.stat()
    path.write_text(path.read_text().replace("1", "7"))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    after = SchedulerFactory.of("mine:f")
    assert (before.start()(0), after.start()(0)) == (2, 8)
    assert before.digest != after.digest


def test_an_imported_function_sees_what_was_set_in_its_module(folder):
    mine = importlib.import_module("mine")
    mine.calls = 40
    assert SchedulerFactory.of(mine.in_globals).start()(0) == 41


def test_a_name_in_the_running_script_is_copied_like_an_object(folder, monkeypatch):
    function = in_a_notebook(COUNTERS)["in_globals"]
    monkeypatch.setattr(sys.modules["__main__"], "mine", function, raising=False)
    scheduler = SchedulerFactory.of("__main__:mine")
    assert [scheduler.start()(0), scheduler.start()(0)] == [1, 1]


def test_a_param_keeps_its_class_in_a_module_that_is_run_again(folder):
    (folder / "mine.py").write_text(COUNTERS + "f = lambda problem, step: step is Step.ONE")
    step = importlib.import_module("mine").Step.ONE
    assert SchedulerFactory.of("mine:f", {"step": step}).start()(0)


@pytest.mark.parametrize(
    "code",
    [
        "import random, numpy as np; f = lambda _: (random.random(), np.random.rand())",
        "from random import random; from numpy.random import rand; f = lambda _: (random(),rand())",
        "from random import gauss; from scipy.stats import t; f = lambda _: (gauss(), t.rvs(3))",
    ],
)
def test_the_global_generators_follow_the_seed_and_the_drop_and_are_left_as_they_were(code):
    scheduler = SchedulerFactory.of(in_a_notebook(code)["f"])
    outside = random.getstate()
    first, second, other = scheduler.start(0, 1), scheduler.start(0, 1), scheduler.start(0, 2)
    draws = [first(0), first(0)]
    assert draws == [second(0), second(0)]
    assert len({*draws[0], *draws[1], *other(0)}) == 6
    assert random.getstate() == outside


def test_a_digest_follows_code_and_data_but_not_their_place():
    def digest(code):
        return SchedulerFactory.of(in_a_notebook(code)["f"]).digest

    code = "w = [1]\ndef f(problem): return w * 2"
    assert digest(code) == digest("\n\n" + code)
    assert len({digest(code), digest(code.replace("1", "3")), digest(code.replace("2", "3"))}) == 3


def weighted(problem, alpha, beta=0):
    return alpha, beta


def test_params_reach_a_function_and_spare_ones_are_left_out():
    assert SchedulerFactory.of(
        weighted, {"alpha": 1, "gamma": 3}, ignore_extra_params=True
    ).start()(0) == (1, 0)
    assert name_of(partial(weighted, alpha=0.5, beta=np.ones(9))) == "weighted(alpha=0.5)"


@pytest.mark.parametrize(
    ("algorithm", "params", "cause"),
    [
        ("rpa", {"alpha": 1}, "takes no params"),
        (weighted, {}, "missing a required argument: 'alpha'"),
        (weighted, {"alpha": 1, "gamma": 1}, "unexpected keyword argument 'gamma'"),
        (weighted, {"alpha": (n for n in "ab")}, "cannot be copied.*generator"),
        (3, {}, "not a function"),
        ("absent:f", {}, "No module named 'absent'"),
        ("helper:f", {}, r"ZeroDivisionError.*helper\.py, line 2"),
    ],
)
def test_what_cannot_run_is_refused_at_once(folder, algorithm, params, cause):
    (folder / "helper.py").write_text("\n1 / 0")
    with pytest.raises(ValueError, match=cause):
        SchedulerFactory.of(algorithm, params)


def test_a_located_error_shows_the_users_lines_and_none_of_ours():
    def broken(problem):
        return problem.rates[99]

    with pytest.raises(AlgorithmError) as caught:
        answer_of(Problem.of(*SMALL), SchedulerFactory.of(broken).start())
    told = str(located(caught.value, "drop 3"))
    assert told.startswith("in drop 3, algorithm 'broken' raised IndexError")
    assert "return problem.rates[99]" in told
    assert told.count('File "') == 1


@pytest.mark.parametrize(("scale", "bound"), [(1, 10), (0.01, None), ([1, 0, 0], None)])
def test_a_built_ins_bound_is_handed_on_only_for_the_same_problem(scale, bound):
    def scaled(problem):
        return solve(problem.rates * scale, problem.weights, problem.budgets, problem.k, "exact")

    assert solve(*SMALL, scaled).upper_bound == (bound and pytest.approx(bound))
