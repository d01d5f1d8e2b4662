"""The way in: check the input, run an algorithm, check its answer."""

from contextvars import ContextVar
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from d2dcell.allocation.checker import Allocation, InfeasibleError
from d2dcell.allocation.problem import UNASSIGNED, Decision, Problem, RefusalError
from d2dcell.allocation.registry import BUILT_IN, Function, find, load

# A user's algorithm may hand on what `solve` gave it for other rates, with a bound on those.
_inside_own = ContextVar("inside_own", default=False)
_solved_inside: WeakKeyDictionary[Allocation, Problem] = WeakKeyDictionary()


class AlgorithmError(RuntimeError):
    """An algorithm raised an exception, or its answer failed the checker."""

    @classmethod
    def raised(cls, name: str, error: BaseException) -> "AlgorithmError":
        return cls(f"algorithm {name!r} raised {type(error).__name__}: {error}")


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
    if _inside_own.get():
        _solved_inside[answer] = problem
    return answer


def answer_of(problem: Problem, algorithm: str | Function) -> Allocation:
    """An algorithm's answer, checked."""
    if callable(algorithm):
        name, built_in = getattr(algorithm, "__name__", type(algorithm).__name__), False
    else:
        name, source = algorithm, find(algorithm).source
        built_in = name in BUILT_IN
    try:
        function = algorithm if callable(algorithm) else load(source)
        answer = function(problem) if built_in else _ask(function, problem)
        # A built-in's answer comes from `Allocation.of`, so it has been through the checker.
        return (
            answer
            if built_in and isinstance(answer, Allocation)
            else checked_answer(problem, answer)
        )
    except InfeasibleError as error:
        raise AlgorithmError(f"algorithm {name!r} gave an infeasible answer: {error}") from error
    except (Exception, SystemExit) as error:
        if built_in and isinstance(error, RefusalError):
            raise
        raise AlgorithmError.raised(name, error) from error


def is_class(algorithm: object) -> bool:
    """Whether it must be made into an instance, which then schedules."""
    return isinstance(algorithm.func if isinstance(algorithm, partial) else algorithm, type)


def _ask(function: Any, problem: Problem) -> object:
    token = _inside_own.set(True)
    try:
        return (function() if is_class(function) else function)(problem)
    finally:
        _inside_own.reset(token)


def checked_answer(problem: Problem, answer: object) -> Allocation:
    """Checks a user's answer, and unassigns any pair that would have nothing to send.

    Raises:
        InfeasibleError: The answer breaks a constraint.
    """
    proposed, bound = answer, None
    power_dbm: object = None
    if isinstance(answer, Decision):
        proposed, power_dbm = answer.subchannels, answer.power_dbm
    elif isinstance(answer, Allocation):
        proposed, power_dbm = answer.assignment, answer.power_dbm
        bound = answer.upper_bound if _same(_solved_inside.get(answer, problem), problem) else None
    checked = Allocation.of(problem, proposed, power_dbm=power_dbm)
    assignment = checked.assignment.copy()
    served = np.flatnonzero(assignment != UNASSIGNED)
    if problem.link_adaptation == "reported":
        assignment[served[problem.rates[assignment[served], served] == 0]] = UNASSIGNED
    elif problem.backlog_bits is not None:
        assignment[problem.backlog_bits == 0] = UNASSIGNED
    return Allocation.of(problem, assignment, bound, checked.power_dbm)


def _same(one: Problem, other: Problem) -> bool:
    parts = "rates", "weights", "budgets", "k"
    return one is other or all(np.array_equal(getattr(one, p), getattr(other, p)) for p in parts)
