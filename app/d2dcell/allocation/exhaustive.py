"""Exhaustive search, the paper's ES."""

from functools import cache

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.errors import UnsupportedProblemError
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Ints, Mask

MAX_PAIRS = 12


def exhaustive(problem: Problem) -> Allocation:
    """Try every set of pairs on every subchannel.

    Assignments that serve the same pairs on the first i subchannels have the same choices left,
    so only the best of them is carried on: N·3^M steps cover all (N + 1)^M assignments.
    """
    if (pairs := problem.rates.shape[1]) > MAX_PAIRS:
        raise UnsupportedProblemError(
            f"exhaustive search takes at most {MAX_PAIRS} pairs, and this problem has {pairs}: "
            "the algorithm 'exact' finds the same optimum"
        )
    scaled = Scaled.of(problem)
    members, parts, rests, starts = _sets_of(len(scaled.pairs))
    fits = (scaled.loads @ members <= CAPACITY) & (members.sum(axis=0) <= scaled.k)
    has_unusable_pair = (scaled.profits == 0) @ members
    fits &= ~has_unusable_pair
    set_profits = np.where(fits, scaled.profits @ members, -np.inf)

    # best[i][s] is the most that the pairs of set s can earn on the first i subchannels.
    best = [np.zeros(members.shape[1])]
    for profits in set_profits:
        best.append(np.maximum.reduceat(profits[parts] + best[-1][rests], starts[:-1]))

    assignment = scaled.empty_assignment()
    remaining = members.shape[1] - 1  # the set of all pairs
    for subchannel in reversed(range(len(set_profits))):
        splits = slice(starts[remaining], starts[remaining + 1])
        totals = set_profits[subchannel][parts[splits]] + best[subchannel][rests[splits]]
        part = parts[splits][totals.argmax()]
        assignment[members[:, part]] = subchannel
        remaining -= part
    return scaled.allocation(assignment, best[-1][-1])


@cache
def _sets_of(pairs: int) -> tuple[Mask, Ints, Ints, Ints]:
    """Sets of pairs as bit masks: their members, and every split of one into a part and a rest.

    The splits of set s are those from `starts[s]` up to `starts[s + 1]`.
    """
    sets = np.arange(2**pairs, dtype=np.uint16)
    members = ((sets >> np.arange(pairs)[:, None]) & 1) == 1
    wholes, parts = ((sets[:, None] & sets) == sets).nonzero()
    return members, parts, wholes - parts, np.searchsorted(wholes, np.arange(2**pairs + 1))
