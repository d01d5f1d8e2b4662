"""The problem without its units, and without the subchannels and pairs that cannot be used."""

import math
from dataclasses import dataclass

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.problem import Problem
from d2dcell_protocol.units import Floats, Ints

# What a subchannel's loads may add up to. It allows for rounding, within the checker's tolerance.
CAPACITY = 1 + 4e-13


@dataclass(frozen=True, eq=False)
class Scaled:
    """Numbers near 1, which solvers need: HiGHS silently drops a coefficient of 1e-12.

    Attributes:
        profits: C_ij / 2^exponent, below 1; 0 where the pair cannot use the subchannel.
        loads: w_ij / b_i, at most 1; 0 where the pair cannot use the subchannel.
        subchannels: The original number of each row.
        pairs: The original number of each column.
    """

    problem: Problem
    profits: Floats
    loads: Floats
    subchannels: Ints
    pairs: Ints
    exponent: int

    @classmethod
    def of(cls, problem: Problem) -> "Scaled":
        usable = problem.usable
        (subchannels,) = np.nonzero(usable.any(axis=1))
        usable = usable.take(subchannels, axis=0)
        (pairs,) = np.nonzero(usable.any(axis=0))
        rates = (problem.rates.take(subchannels, axis=0) * usable).take(pairs, axis=1)
        weights = (problem.weights.take(subchannels, axis=0) * usable).take(pairs, axis=1)
        _, exponent = math.frexp(rates.item(rates.argmax()) if rates.size else 0)
        loads = _without_last_bits(weights / problem.budgets.take(subchannels)[:, None])
        return cls(problem, np.ldexp(rates, -exponent), loads, subchannels, pairs, exponent)

    @property
    def k(self) -> int:
        return self.problem.k

    def empty_assignment(self) -> Ints:
        return np.full(len(self.pairs), UNASSIGNED, dtype=np.intp)

    def profit(self, assignment: Ints) -> float:
        (served,) = (assignment != UNASSIGNED).nonzero()
        return float(self.profits[assignment[served], served].sum())

    def overloaded(self, assignment: Ints) -> Ints:
        """The subchannels on which an assignment breaks (12)."""
        (served,) = (assignment != UNASSIGNED).nonzero()
        subchannels = assignment[served]
        totals = np.bincount(subchannels, self.loads[subchannels, served])
        return (totals > CAPACITY).nonzero()[0]

    def allocation(self, assignment: Ints, bound: float | None = None) -> Allocation:
        """An assignment and a bound on the profit, checked and in the original problem's terms."""
        (served,) = (assignment != UNASSIGNED).nonzero()
        original = np.full(self.problem.rates.shape[1], UNASSIGNED, dtype=np.intp)
        original[self.pairs[served]] = self.subchannels[assignment[served]]
        upper_bound = None if bound is None else math.ldexp(bound, self.exponent)
        return Allocation.of(self.problem, original, upper_bound)


def _without_last_bits(loads: Floats) -> Floats:
    """Round to 42 bits (Veltkamp's split), so that ties fall the same way in W as in mW."""
    spread = loads * (2**11 + 1)
    return spread - (spread - loads)
