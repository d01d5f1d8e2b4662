"""An answer to the problem, and the one checker that holds every answer to (11)-(14)."""

import math
from dataclasses import dataclass

import numpy as np

from d2dcell.allocation.decision import UNASSIGNED, as_powers_dbm, as_subchannels
from d2dcell.allocation.errors import InfeasibleError
from d2dcell.allocation.problem import Problem
from d2dcell_protocol.units import DB_LIMIT, Floats, Ints, from_db

# A sum that meets a budget exactly on paper may pass it by rounding, and by no more than this.
BUDGET_TOLERANCE = 1e-12
# A bound this close to the sum rate differs from it by rounding alone.
BOUND_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Allocation:
    """Which pair transmits on which subchannel.

    Attributes:
        assignment: A subchannel for each pair, or -1 for none.
        sum_rate: The objective (10), at full power.
        upper_bound: Never below the optimal sum rate; None where the algorithm proves none.
        power_dbm: Each pair's transmit power; None if all send at full power.
    """

    assignment: Ints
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
        subchannels = as_subchannels(assignment, problem.rates.shape)
        powers_dbm = power_ratios = None
        if power_dbm is not None:
            if problem.max_power_dbm is None:
                raise InfeasibleError("this problem has no max_power_dbm: give an assignment alone")
            given_dbm = as_powers_dbm(power_dbm, subchannels, problem.max_power_dbm)
            subchannels[given_dbm == -math.inf] = UNASSIGNED
            powers_dbm = _powers_if_cut(problem, subchannels, given_dbm, problem.max_power_dbm)
            if powers_dbm is not None:
                power_ratios = from_db(powers_dbm - problem.max_power_dbm)
        sum_rate = _checked_sum_rate(problem, subchannels, power_ratios)
        subchannels.setflags(write=False)
        if upper_bound is None:
            return cls(subchannels, sum_rate, None, powers_dbm)
        if not sum_rate * (1 - BOUND_TOLERANCE) <= upper_bound < math.inf:
            raise InfeasibleError(f"{upper_bound} is no upper bound on a sum rate of {sum_rate}")
        return cls(subchannels, sum_rate, max(float(upper_bound), sum_rate), powers_dbm)

    @property
    def proved_optimal(self) -> bool:
        """Whether the sum rate meets the upper bound."""
        bound = self.upper_bound
        return bound is not None and self.sum_rate >= bound * (1 - BOUND_TOLERANCE)


def _powers_if_cut(
    problem: Problem, subchannels: Ints, powers_dbm: Floats, max_power_dbm: float
) -> Floats | None:
    """The powers, or None if every pair with a subchannel has full power."""
    is_cut = (powers_dbm < max_power_dbm) & (subchannels != UNASSIGNED)
    if not is_cut.any():
        return None
    if problem.can_cut_power is not None and (refused := is_cut & ~problem.can_cut_power).any():
        pair = int(refused.argmax())
        name = problem.pairs[pair] if problem.pairs else pair
        raise InfeasibleError(
            f"pair {name} has not reported can_cut_power, so it would send at full power and "
            f"harm its CU: give it {max_power_dbm:g} dBm"
        )
    powers_dbm = np.where(is_cut, np.maximum(powers_dbm, -DB_LIMIT), max_power_dbm)
    powers_dbm.setflags(write=False)
    return powers_dbm


def _checked_sum_rate(problem: Problem, assignment: Ints, power_ratios: Floats | None) -> float:
    """The sum rate, once (12) and (13) are seen to hold with each weight at its pair's power."""
    (served,) = (assignment != UNASSIGNED).nonzero()
    subchannels = assignment[served]
    entries = np.ravel_multi_index((subchannels, served), problem.rates.shape)
    weights = problem.weights.take(entries)
    if power_ratios is not None:
        weights *= power_ratios[served]
    # This runs in every slot, and with so few subchannels plain Python is quicker than NumPy.
    counts = np.bincount(subchannels).tolist()
    totals = np.bincount(subchannels, weights).tolist()
    budgets, k = problem.budgets.tolist(), problem.k
    for subchannel, count in enumerate(counts):
        if not count:
            continue
        total, budget = totals[subchannel], budgets[subchannel]
        if count > k:
            raise InfeasibleError(f"subchannel {subchannel} has {count} pairs, and k is {k}")
        if budget <= 0:
            raise InfeasibleError(f"subchannel {subchannel} is closed: its budget is {budget}")
        if total - budget > BUDGET_TOLERANCE * budget:
            raise InfeasibleError(
                f"subchannel {subchannel} has a weight of {total}, over its budget of {budget}"
            )
    return math.fsum(problem.rates.take(entries).tolist())
