"""A user's scheduler runs as it is now, and each start shares nothing with another."""

import importlib
import os
import pickle
import random
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

from d2dcell.allocation import AlgorithmError, Problem, solve
from d2dcell.allocation.solver import answer_of
from d2dcell.plugins import SchedulerFactory, UserFunction, located, module_variables, name_of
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
    monkeypatch.setattr(module_variables, "_already_warned", set())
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


def test_the_callers_normal_draws_are_not_shifted():
    def draws(between):
        np.random.seed(1)  # noqa: NPY002
        first = np.random.normal()  # noqa: NPY002 (NumPy now holds a spare draw)
        between()
        return first, np.random.normal(), np.random.normal()  # noqa: NPY002

    noisy = in_a_notebook("import numpy as np; f = lambda _: np.random.normal()")["f"]
    assert draws(lambda: SchedulerFactory.of(noisy).start()(0)) == draws(lambda: None)


def test_with_no_seed_it_draws_from_its_callers_generators():
    function = in_a_notebook("from random import random; f = lambda _: random()")["f"]
    started, before = SchedulerFactory.of(function).start(None), random.getstate()
    drawn = started(0)
    random.setstate(before)
    assert drawn == random.random()


@pytest.mark.parametrize("kind", ["in_globals", "in_a_helper", "InAnInstance"])
@pytest.mark.parametrize("given_as", ["text", "imported"])
def test_a_started_scheduler_is_pickled_with_its_state(folder, kind, given_as):
    target = f"mine:{kind}" if given_as == "text" else getattr(__import__("mine"), kind)
    started = SchedulerFactory.of(target).start()
    started(0)
    copy = pickle.loads(pickle.dumps(started))
    assert [copy(0), copy(0), started(0)] == [2, 3, 2]


def test_a_pickled_scheduler_goes_on_with_its_random_draws():
    function = in_a_notebook("import numpy as np; f = lambda _: np.random.rand()")["f"]
    started = SchedulerFactory.of(function).start(1, 2)
    first = started(0)
    assert pickle.loads(pickle.dumps(started))(0) == started(0) != first


RECORDER = """
SEEN, LIMIT = [], 3

def records(number):
    if number >= LIMIT:
        SEEN.append(number)

def reads(number):
    return LIMIT + len(SEEN)
"""


@pytest.mark.parametrize("given_as", ["text", "notebook"])
@pytest.mark.parametrize("numbers", [[3, 4], [1, 2, 3]], ids=["at once", "in the last call"])
def test_a_variable_that_changes_only_in_the_copy_draws_one_warning(
    folder, caplog, given_as, numbers
):
    (folder / "mine.py").write_text(RECORDER)

    def run(name):
        target = f"mine:{name}" if given_as == "text" else in_a_notebook(RECORDER)[name]
        for drop in range(2):
            list(map(SchedulerFactory.of(target).start(0, drop), numbers))

    run("reads")
    assert not caplog.messages
    run("records")
    (warning,) = caplog.messages
    assert ".SEEN only in its own copy" in warning
    assert "`metrics`" in warning
    assert "Drop" in warning


def test_a_metric_is_loaded_and_started_afresh_like_a_scheduler(folder):
    metric = pickle.loads(pickle.dumps(UserFunction.of("mine:in_globals", "calls")))
    first = metric.start()
    assert [first(0), first(0), metric.start()(0)] == [1, 2, 1]
    with pytest.raises(ValueError, match=r"metric 'lambda' cannot be called as function\(slot\)"):
        UserFunction.of(lambda: 0)


def test_a_set_of_strings_has_one_digest_in_every_process():
    code = (
        "from d2dcell.plugins import SchedulerFactory\n"
        "NAMES = {'nested': [set('abcdefgh'), {frozenset('ijklm'), frozenset('nopq')}]}\n"
        "def f(problem, more): return NAMES, problem in {'x', 'y', 'z'}\n"
        "print(SchedulerFactory.of(f, {'more': set('rstuvw')}).digest)\n"
        "NAMES['nested'][0].remove('a')\n"
        "print(SchedulerFactory.of(f, {'more': set('rstuvw')}).digest)"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment).split()
        for environment in ({"PYTHONHASHSEED": "1"}, {"PYTHONHASHSEED": "2"})
    )
    assert first == second
    assert first[0] != first[1]


def test_a_digest_follows_code_and_data_but_not_their_place():
    def digest(code):
        return SchedulerFactory.of(in_a_notebook(code)["f"]).digest

    code = "w = [1]\ndef f(problem): return w * 2"
    assert digest(code) == digest("\n\n" + code)
    assert len({digest(code), digest(code.replace("1", "3")), digest(code.replace("2", "3"))}) == 3


def weighted(problem, alpha, beta=0):
    return alpha, beta


def test_params_reach_a_function_and_extra_ones_are_left_out():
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
    message = str(located(caught.value, "drop 3"))
    assert message.startswith("in drop 3, algorithm 'broken' raised IndexError")
    assert "return problem.rates[99]" in message
    assert message.count('File "') == 1


@pytest.mark.parametrize(("scale", "bound"), [(1, 10), (0.01, None), ([1, 0, 0], None)])
def test_a_built_ins_bound_is_handed_on_only_for_the_same_problem(scale, bound):
    def scaled(problem):
        return solve(problem.rates * scale, problem.weights, problem.budgets, problem.k, "exact")

    assert solve(*SMALL, scaled).upper_bound == (bound and pytest.approx(bound))
