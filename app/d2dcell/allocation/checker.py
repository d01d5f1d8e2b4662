"""An answer to the problem, and the one checker that holds every answer to (11)-(14)."""

import math
import reprlib
from dataclasses import dataclass

import numpy as np

from d2dcell.allocation.problem import UNASSIGNED, Floats, Indices, Problem
from d2dcell_protocol.units import DB_LIMIT, from_db

# A sum that meets a budget exactly on paper may pass it by rounding, and by no more than this.
BUDGET_TOLERANCE = 1e-12
# A bound this close to the sum rate differs from it by rounding alone.
BOUND_TOLERANCE = 1e-9
# A power this close to the maximum is the maximum, after a trip through mW or single precision.
POWER_TOLERANCE_DB = 1e-5


class InfeasibleError(ValueError):
    """An answer failed the checker."""


@dataclass(frozen=True, eq=False)
class Allocation:
    """Which pair transmits on which subchannel.

    Attributes:
        assignment: A subchannel for each pair, or -1 for none.
        sum_rate: The objective (10), at full power.
        upper_bound: Never below the optimal sum rate; None where the algorithm proves none.
        power_dbm: Each pair's transmit power; None if all send at full power.
    """

    assignment: Indices
    sum_rate: float
    upper_bound: float | None = None
    power_dbm: Floats | None = None

    @classmethod
    def of(
        cls,
        problem: Problem,
        assignment: object,
        upper_bound: float | None = None,
        power_dbm: object = None,
    ) -> "Allocation":
        """Check an assignment (-1 or None for no subchannel) and add up its rates."""
        subchannels = checked_subchannels(problem, assignment)
        powers_dbm = None
        if power_dbm is not None:
            powers_dbm = checked_powers_dbm(problem, subchannels, power_dbm)
            subchannels[powers_dbm == -math.inf] = UNASSIGNED
            powers_dbm = _cuts_if_any(problem, subchannels, powers_dbm)
        sum_rate = _sum_rate_within_limits(problem, subchannels, powers_dbm)
        subchannels.setflags(write=False)
        if upper_bound is None:
            return cls(subchannels, sum_rate, power_dbm=powers_dbm)
        if not sum_rate * (1 - BOUND_TOLERANCE) <= upper_bound < math.inf:
            raise InfeasibleError(f"{upper_bound} is no upper bound on a sum rate of {sum_rate}")
        return cls(subchannels, sum_rate, max(float(upper_bound), sum_rate), powers_dbm)

    @property
    def proved_optimal(self) -> bool:
        """Whether the sum rate meets the upper bound."""
        bound = self.upper_bound
        return bound is not None and self.sum_rate >= bound * (1 - BOUND_TOLERANCE)


def checked_subchannels(problem: Problem, assignment: object) -> Indices:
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


def checked_powers_dbm(problem: Problem, subchannels: Indices, power_dbm: object) -> Floats:
    """A power for each pair, at most the maximum. A pair with no subchannel gets the maximum."""
    most_dbm, pairs = problem.max_power_dbm, len(subchannels)
    if most_dbm is None:
        raise InfeasibleError("this problem has no max_power_dbm: give an assignment alone")
    try:
        given_dbm = np.asarray(most_dbm if power_dbm is None else power_dbm)
        given_dbm = np.broadcast_to(given_dbm.astype(float, casting="same_kind"), pairs)
    except (TypeError, ValueError):
        raise InfeasibleError(
            f"power_dbm is {reprlib.repr(power_dbm)}: give one number, "
            f"or one for each of the {pairs} pairs"
        ) from None
    powers_dbm = np.where(subchannels == UNASSIGNED, most_dbm, given_dbm)
    is_allowed = powers_dbm <= most_dbm + POWER_TOLERANCE_DB
    if not is_allowed.all():
        pair = int(is_allowed.argmin())
        raise InfeasibleError(
            f"pair {pair} has a power_dbm of {powers_dbm[pair]:g}: "
            f"give at most max_power_dbm, which is {most_dbm:g} dBm"
        )
    powers_dbm[powers_dbm >= most_dbm - POWER_TOLERANCE_DB] = most_dbm
    return powers_dbm


def _cuts_if_any(problem: Problem, subchannels: Indices, powers_dbm: Floats) -> Floats | None:
    """The powers, or None if every pair with a subchannel has full power."""
    assert problem.max_power_dbm is not None
    is_cut = (powers_dbm < problem.max_power_dbm) & (subchannels != UNASSIGNED)
    if not is_cut.any():
        return None
    if problem.can_cut_power is not None and (refused := is_cut & ~problem.can_cut_power).any():
        pair = int(refused.argmax())
        name = problem.pairs[pair] if problem.pairs else pair
        raise InfeasibleError(
            f"pair {name} has not reported can_cut_power, so it would send at full power and "
            f"harm its CU: give it {problem.max_power_dbm:g} dBm"
        )
    cut_dbm = np.where(is_cut, np.maximum(powers_dbm, -DB_LIMIT), problem.max_power_dbm)
    cut_dbm.setflags(write=False)
    return cut_dbm


def _sum_rate_within_limits(
    problem: Problem, assignment: Indices, powers_dbm: Floats | None
) -> float:
    """Constraints (12) and (13), with each weight at its pair's power."""
    (served,) = (assignment != UNASSIGNED).nonzero()
    subchannels = assignment[served]
    try:
        places = np.ravel_multi_index((subchannels, served), problem.rates.shape)
    except ValueError:
        pair = served[(subchannels < 0) | (subchannels >= len(problem.budgets))][0]
        raise _no_such_subchannel(pair, assignment.item(pair)) from None
    counts = np.bincount(subchannels).tolist()
    weights = problem.weights.take(places)
    if powers_dbm is not None and problem.max_power_dbm is not None:
        weights *= from_db(powers_dbm[served] - problem.max_power_dbm)
    totals = np.bincount(subchannels, weights).tolist()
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
