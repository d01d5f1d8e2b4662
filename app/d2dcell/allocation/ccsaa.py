"""CCSAA, the paper's benchmark with a 1/3 guarantee.

This is a reconstruction from the paper's short account of it, not its authors' own code.
"""

from itertools import zip_longest

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Floats


def ccsaa(problem: Problem) -> Allocation:
    """Each subchannel in turn takes the pairs that gain most by moving to it.

    With each knapsack solved to within 1/2, the whole is within 1/3 of the optimum.
    """
    scaled = Scaled.of(problem)
    assignment, earned = scaled.empty_assignment(), np.zeros(len(scaled.pairs))
    for subchannel, (profits, loads) in enumerate(zip(scaled.profits, scaled.loads, strict=True)):
        taken = knapsack(profits - earned, loads, scaled.k)
        assignment[taken], earned[taken] = subchannel, profits[taken]
    return scaled.allocation(assignment)


def knapsack(gains: Floats, loads: Floats, k: int) -> list[int]:
    """At most k items that fit, worth at least half of the best such set, by LP rounding."""
    light, heavy = _sets_around_the_budget(gains, loads, k)
    # Swap from one set to the other. The LP's optimum lies within the swap that breaks the
    # budget, so it is worth at most the set before that swap plus the item that comes in.
    chosen = light
    only_light, only_heavy = sorted(set(light) - set(heavy)), sorted(set(heavy) - set(light))
    for leaving, entering in zip_longest(only_light, only_heavy):
        swapped = [item for item in (*chosen, entering) if item not in (leaving, None)]
        if loads[swapped].sum() > CAPACITY:
            return chosen if gains[chosen].sum() >= gains[entering] else [entering]
        chosen = swapped
    return chosen


def _sets_around_the_budget(gains: Floats, loads: Floats, k: int) -> tuple[list[int], list[int]]:
    """A set that fits and one that does not, both best at the LP's multiplier for the budget.

    If the k best items fit, both sets are those.
    """

    def best_of(reduced: Floats) -> list[int]:
        ranked = (-reduced).argsort(kind="stable")[:k].tolist()
        return [item for item in ranked if reduced[item] > 0]

    light: list[int] = []
    heavy = best_of(gains)
    if loads[heavy].sum() <= CAPACITY:
        return heavy, heavy
    while True:
        # The multiplier at which the two sets are worth the same.
        extra_gain = gains[heavy].sum() - gains[light].sum()
        reduced = gains - loads * extra_gain / (loads[heavy].sum() - loads[light].sum())
        better = best_of(reduced)
        tie = max(reduced[light].sum(), reduced[heavy].sum())
        if reduced[better].sum() <= tie + 1e-12 * gains[heavy].sum():
            return light, heavy
        if loads[better].sum() <= CAPACITY:
            light = better
        else:
            heavy = better
