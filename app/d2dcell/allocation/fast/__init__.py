"""`fast`: subchannels bid for pairs, starting from prices near the LP's. Compiled with Numba.

Numba's cache does not notice a change in another file, so no compiled function calls one outside
its own module: the stages meet here, in Python. Their constants come from a random search over
the yardstick's cells and problems of other shapes. They bear on speed and quality, never on
feasibility or the bound.
"""

from functools import lru_cache

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.fast.bidding import bid
from d2dcell.allocation.fast.compiler import Singles
from d2dcell.allocation.fast.filling import fill
from d2dcell.allocation.fast.pricing import SHIFTS, dual_bound, find_prices, normalise, shortlist
from d2dcell.allocation.problem import Problem


def fast(problem: Problem) -> Allocation:
    """Near the optimum in practice, and at least half of it always."""
    rates, weights, budgets, k = problem.rates, problem.weights, problem.budgets, problem.k
    profits, loads, unit = normalise(rates, weights, budgets)
    noise = _noise(profits.shape[1] + SHIFTS)
    prices = find_prices(profits, loads, k, noise)
    bound = dual_bound(rates, weights, budgets, k, prices, unit)
    starts, pairs = shortlist(profits, loads, k, prices, noise)
    assignment = bid(profits, weights, budgets, k, prices, bound, starts, pairs, noise)
    fill(rates, weights, budgets, k, assignment)
    found = Allocation.of(problem, assignment, bound * unit)
    return found if 2 * found.sum_rate >= bound * unit else _no_worse_than_rpa(problem, found)


def _no_worse_than_rpa(problem: Problem, found: Allocation) -> Allocation:
    from d2dcell.allocation.rpa import rpa  # its solvers are slow to import, and rarely needed

    guaranteed = rpa(problem)
    better = found if found.sum_rate >= guaranteed.sum_rate else guaranteed
    return Allocation.of(problem, better.assignment, guaranteed.upper_bound)


@lru_cache(maxsize=64)
def _noise(length: int) -> Singles:
    """Numbers in ±1/2 that break ties: the same ones on every call."""
    return np.random.default_rng(0).random(length, np.float32) - np.float32(0.5)
