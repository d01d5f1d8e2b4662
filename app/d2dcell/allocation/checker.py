"""An answer to the problem, and the one checker that holds every answer to (11)-(14)."""

import math
import reprlib
from dataclasses import dataclass

import numpy as np

from d2dcell.allocation.problem import UNASSIGNED, Indices, Problem

# A sum that meets a budget exactly on paper may pass it by rounding, and by no more than this.
BUDGET_TOLERANCE = 1e-12
# A bound this close to the sum rate differs from it by rounding alone.
BOUND_TOLERANCE = 1e-9


class InfeasibleError(ValueError):
    """An answer failed the checker."""


@dataclass(frozen=True, eq=False)
class Allocation:
    """Which pair transmits on which subchannel.

    Attributes:
        assignment: A subchannel for each pair, or -1 for none.
        sum_rate: The objective (10).
        upper_bound: Never below the optimal sum rate; None where the algorithm proves none.
    """

    assignment: Indices
    sum_rate: float
    upper_bound: float | None = None

    @classmethod
    def of(
        cls, problem: Problem, assignment: object, upper_bound: float | None = None
    ) -> "Allocation":
        """Check an assignment (-1 or None for no subchannel) and add up its rates."""
        subchannels = _one_subchannel_each(problem, assignment)
        sum_rate = _sum_rate_within_limits(problem, subchannels)
        subchannels.setflags(write=False)
        if upper_bound is None:
            return cls(subchannels, sum_rate)
        if not sum_rate * (1 - BOUND_TOLERANCE) <= upper_bound < math.inf:
            raise InfeasibleError(f"{upper_bound} is no upper bound on a sum rate of {sum_rate}")
        return cls(subchannels, sum_rate, max(float(upper_bound), sum_rate))

    @property
    def proved_optimal(self) -> bool:
        """Whether the sum rate meets the upper bound."""
        bound = self.upper_bound
        return bound is not None and self.sum_rate >= bound * (1 - BOUND_TOLERANCE)


def _one_subchannel_each(problem: Problem, assignment: object) -> Indices:
    """Constraints (11) and (14): each pair has one whole subchannel number."""
    pairs = problem.rates.shape[1]
    if isinstance(assignment, np.ndarray):
        if assignment.dtype == np.intp and assignment.shape == (pairs,):
            return np.array(assignment)
        assignment = assignment.tolist()
    if not isinstance(assignment, list | tuple) or len(assignment) != pairs:
        raise InfeasibleError(
            f"{reprlib.repr(assignment)} is not a list with an entry for each of the {pairs} pairs"
        )
    entries = [UNASSIGNED if entry is None else entry for entry in assignment]
    for pair, entry in enumerate(entries):
        is_number = isinstance(entry, int | float | np.number) and not isinstance(entry, bool)
        if not is_number or entry not in range(UNASSIGNED, len(problem.budgets)):
            raise _no_such_subchannel(pair, entry)
    return np.array(entries, dtype=np.intp)


def _sum_rate_within_limits(problem: Problem, assignment: Indices) -> float:
    """Constraints (12) and (13)."""
    (served,) = (assignment != UNASSIGNED).nonzero()
    subchannels = assignment[served]
    try:
        places = np.ravel_multi_index((subchannels, served), problem.rates.shape)
    except ValueError:
        pair = served[(subchannels < 0) | (subchannels >= len(problem.budgets))][0]
        raise _no_such_subchannel(pair, assignment.item(pair)) from None
    counts = np.bincount(subchannels).tolist()
    totals = np.bincount(subchannels, problem.weights.take(places)).tolist()
    budgets, k = problem.budgets.tolist(), problem.k
    for subchannel, count in enumerate(counts):
        total, budget = totals[subchannel], budgets[subchannel]
        if count > k:
            raise InfeasibleError(f"subchannel {subchannel} has {count} pairs, and k is {k}")
        if total >= budget and count:
            if budget <= 0:
                raise InfeasibleError(f"subchannel {subchannel} is closed: its budget is {budget}")
            if total - budget > BUDGET_TOLERANCE * budget:
                raise InfeasibleError(
                    f"subchannel {subchannel} has a weight of {total}, over its budget of {budget}"
                )
    return math.fsum(problem.rates.take(places).tolist())


def _no_such_subchannel(pair: int, entry: object) -> InfeasibleError:
    return InfeasibleError(
        f"pair {pair} has {reprlib.repr(entry)}, which is no subchannel; -1 or None means none"
    )
