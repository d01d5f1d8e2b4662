"""The way in: check the input, run an algorithm, check its answer."""

import numpy as np
from numpy.typing import ArrayLike

from d2dcell.allocation.checker import Allocation, InfeasibleError
from d2dcell.allocation.problem import UNASSIGNED, Problem, RefusalError
from d2dcell.allocation.registry import BUILT_IN, Function, find, load


class AlgorithmError(RuntimeError):
    """An algorithm raised an exception, or its answer failed the checker."""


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
        algorithm: A name from `algorithms()`, or a function from a `Problem` to an assignment.
        time_limit_s: When `exact` stops and returns the best it has; 10 s by default.

    Raises:
        ValueError: The input is wrong; the message names the cause.
        AlgorithmError: The algorithm raised an exception or broke a constraint.
    """
    return answer_of(Problem.of(rates, weights, budgets, k, time_limit_s), algorithm)


def answer_of(problem: Problem, algorithm: str | Function) -> Allocation:
    """An algorithm's answer, checked."""
    if callable(algorithm):
        name, built_in = getattr(algorithm, "__name__", type(algorithm).__name__), False
    else:
        name, source = algorithm, find(algorithm).source
        built_in = name in BUILT_IN
    try:
        answer = (algorithm if callable(algorithm) else load(source))(problem)
        # A built-in's answer comes from `Allocation.of`, so it has been through the checker.
        return answer if built_in and isinstance(answer, Allocation) else _adopt(problem, answer)
    except InfeasibleError as error:
        raise AlgorithmError(f"algorithm {name!r} gave an infeasible answer: {error}") from error
    except (Exception, SystemExit) as error:
        if built_in and isinstance(error, RefusalError):
            raise
        cause = f"{type(error).__name__}: {error}"
        raise AlgorithmError(f"algorithm {name!r} raised {cause}") from error


def _adopt(problem: Problem, answer: object) -> Allocation:
    """Check a user's answer, and take off the air any pair that it placed for a rate of 0."""
    bound = answer.upper_bound if isinstance(answer, Allocation) else None
    proposed = answer.assignment if isinstance(answer, Allocation) else answer
    assignment = Allocation.of(problem, proposed).assignment.copy()
    served = np.flatnonzero(assignment != UNASSIGNED)
    assignment[served[problem.rates[assignment[served], served] == 0]] = UNASSIGNED
    return Allocation.of(problem, assignment, bound)
