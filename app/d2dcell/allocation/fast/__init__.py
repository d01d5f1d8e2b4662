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

# An answer this far below its bound may come from poor prices, so it earns a longer search.
DOUBTFUL_SHARE, GREATER_EFFORT = 0.97, 8


def fast(problem: Problem) -> Allocation:
    """Near the optimum in practice, and at least half of it always."""
    best = _search(problem, effort=1)
    if not _is_certified(best, DOUBTFUL_SHARE):
        best = _best_of(problem, best, _search(problem, GREATER_EFFORT))
    if not _is_certified(best, 1 / 2):
        from d2dcell.allocation.rpa import rpa  # its solvers are slow to import, and rarely needed

        best = _best_of(problem, best, rpa(problem))
    return best


def _search(problem: Problem, effort: int) -> Allocation:
    rates, weights, budgets, k = problem.rates, problem.weights, problem.budgets, problem.k
    profits, loads, unit = normalise(rates, weights, budgets)
    noise = _noise(profits.shape[1] + SHIFTS)
    prices = find_prices(profits, loads, k, noise, effort)
    bound = dual_bound(rates, weights, budgets, k, prices, unit)
    starts, pairs = shortlist(profits, loads, k, prices, noise, effort)
    assignment = bid(profits, weights, budgets, k, prices, bound, starts, pairs, noise)
    fill(rates, weights, budgets, k, assignment)
    return Allocation.of(problem, assignment, bound * unit)


def _is_certified(allocation: Allocation, share: float) -> bool:
    bound = allocation.upper_bound
    return bound is not None and allocation.sum_rate >= share * bound


def _best_of(problem: Problem, *allocations: Allocation) -> Allocation:
    """The highest sum rate, with the lowest bound."""
    best = max(allocations, key=lambda allocation: allocation.sum_rate)
    bounds = [each.upper_bound for each in allocations if each.upper_bound is not None]
    return Allocation.of(problem, best.assignment, min(bounds))


@lru_cache(maxsize=64)
def _noise(length: int) -> Singles:
    """Numbers in ±1/2 that break ties: the same ones on every call."""
    return np.random.default_rng(0).random(length, np.float32) - np.float32(0.5)
