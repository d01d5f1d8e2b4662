"""Solving a problem: check the input, run an algorithm, and check its answer."""

from contextvars import ContextVar
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED, Decision
from d2dcell.allocation.errors import AlgorithmError, InfeasibleError, UnsupportedProblemError
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.registry import BUILT_IN, Function, find, load
from d2dcell_protocol.units import Ints

# A user's algorithm may return what `solve` gave it for other rates. The bound in that answer
# holds only for those rates, so we remember which problem each such answer belongs to.
_in_user_algorithm = ContextVar("in_user_algorithm", default=False)
_problem_of: WeakKeyDictionary[Allocation, Problem] = WeakKeyDictionary()


def solve(
    rates: ArrayLike,
    weights: ArrayLike,
    budgets: ArrayLike,
    k: int,
    algorithm: str | Function = "rpa",
    *,
    time_limit_s: float | None = None,
) -> Allocation:
    """Assign D2D pairs to subchannels for the greatest sum rate: the paper's (10)-(14).

    Args:
        rates: C_ij, shaped (subchannels, pairs). A pair is never put where its rate is 0.
        weights: w_ij, the interference at the base station, in any linear unit.
        budgets: b_i, in the same unit. A subchannel with b_i ≤ 0 is closed.
        k: K, the most pairs on one subchannel.
        algorithm: A name from `algorithms()`, a function from a `Problem` to an assignment, or
            a class whose instances are such functions.
        time_limit_s: When `exact` stops and returns the best it has; 10 s by default.

    Raises:
        ValueError: The input is wrong; the message names the cause.
        AlgorithmError: The algorithm raised an exception or broke a constraint.
    """
    problem = Problem.of(rates, weights, budgets, k, time_limit_s)
    answer = answer_of(problem, algorithm)
    if _in_user_algorithm.get():
        _problem_of[answer] = problem
    return answer


def answer_of(problem: Problem, algorithm: str | Function) -> Allocation:
    """An algorithm's answer, checked. It raises what `solve` raises."""
    if callable(algorithm):
        name, is_built_in = getattr(algorithm, "__name__", type(algorithm).__name__), False
    else:
        name, source = algorithm, find(algorithm).source
        is_built_in = name in BUILT_IN
    try:
        function: Any = algorithm if callable(algorithm) else load(source)
        if is_built_in:
            checked: Allocation = function(problem)  # each of them ends in `Allocation.of`
            return checked
        return checked_answer(problem, _call_user_algorithm(function, problem))
    except InfeasibleError as error:
        raise AlgorithmError(f"algorithm {name!r} gave an infeasible answer: {error}") from error
    except (Exception, SystemExit) as error:
        if is_built_in and isinstance(error, UnsupportedProblemError):
            raise
        raise AlgorithmError.raised(name, error) from error


def checked_answer(problem: Problem, answer: object) -> Allocation:
    """Checks a user's answer, and unassigns any pair that would have nothing to send.

    Raises:
        InfeasibleError: The answer breaks a constraint.
    """
    assignment, bound = answer, None
    power_dbm: object = None
    if isinstance(answer, Decision):
        assignment, power_dbm = answer.subchannels, answer.power_dbm
    elif isinstance(answer, Allocation):
        assignment, power_dbm = answer.assignment, answer.power_dbm
        if _is_same_problem(_problem_of.get(answer, problem), problem):
            bound = answer.upper_bound
    checked = Allocation.of(problem, assignment, bound, power_dbm)
    idle = _pairs_with_nothing_to_send(problem, checked.assignment)
    if not idle.size:
        return checked
    subchannels = checked.assignment.copy()
    subchannels[idle] = UNASSIGNED
    return Allocation.of(problem, subchannels, bound, checked.power_dbm)


def is_class(algorithm: object) -> bool:
    """Whether it is a class, or a partial of one, whose instances are the schedulers."""
    return isinstance(algorithm.func if isinstance(algorithm, partial) else algorithm, type)


def _call_user_algorithm(function: Any, problem: Problem) -> object:
    token = _in_user_algorithm.set(True)
    try:
        if is_class(function):
            function = function()
        return function(problem)
    finally:
        _in_user_algorithm.reset(token)


def _pairs_with_nothing_to_send(problem: Problem, assignment: Ints) -> Ints:
    """The assigned pairs whose rate would be 0. Under ideal link adaptation no report limits it."""
    (served,) = (assignment != UNASSIGNED).nonzero()
    if problem.link_adaptation == "reported":
        is_idle = problem.rates[assignment[served], served] == 0
    elif problem.backlog_bits is not None:
        is_idle = problem.backlog_bits[served] == 0
    else:
        is_idle = np.zeros(len(served), bool)
    idle: Ints = served[is_idle]
    return idle


def _is_same_problem(one: Problem, other: Problem) -> bool:
    return one is other or (
        one.k == other.k
        and np.array_equal(one.rates, other.rates)
        and np.array_equal(one.weights, other.weights)
        and np.array_equal(one.budgets, other.budgets)
    )
