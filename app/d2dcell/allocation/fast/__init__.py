"""`fast`: subchannels bid for pairs, starting from prices near the LP's. Compiled with Numba.

Numba's cache does not notice a change in another file, so no compiled function calls one outside
its own module: the stages meet here, in Python. Their constants bear on speed and quality, never
on feasibility or the bound. `python -m benchmarks.tuning` searches for better ones.
"""

from functools import cache, lru_cache

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.bidding import bid
from d2dcell.allocation.fast.compiler import Singles
from d2dcell.allocation.fast.filling import exchange, fill
from d2dcell.allocation.fast.haggling import haggle
from d2dcell.allocation.fast.pricing import SHIFTS, dual_bound, find_prices, normalise, shortlist
from d2dcell.allocation.problem import Problem

# An answer this far below its bound may come from poor prices, so it earns a longer search.
DOUBTFUL_SHARE, GREATER_EFFORT = 0.97, 8
# Haggling is for answers below the first share, and those more than a few pairs below the second.
POOR_SHARE, GOOD_SHARE, FEW_PAIRS = 0.9, 0.99, 2.0


def fast(problem: Problem) -> Allocation:
    """Near the optimum in practice, and at least half of it always."""
    _compile_haggling()
    best = _search(problem, effort=1)
    if _is_certified(best, GOOD_SHARE):
        return best
    if not _is_certified(best, DOUBTFUL_SHARE):
        best = _best_of(problem, best, _search(problem, GREATER_EFFORT))
    if not _is_certified(best, POOR_SHARE) or _is_pairs_short(best, GOOD_SHARE):
        best = _best_of(problem, best, _haggle(problem, best))
    if not _is_certified(best, 1 / 2) or _is_pairs_short(best, DOUBTFUL_SHARE):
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


def _haggle(problem: Problem, start: Allocation) -> Allocation:
    rates, weights, budgets, k = problem.rates, problem.weights, problem.budgets, problem.k
    profits, loads, unit = normalise(rates, weights, budgets)
    prices = find_prices(profits, loads, k, _noise(profits.shape[1] + SHIFTS), 1)
    assignment = start.assignment.copy()
    haggle(profits.T.copy(), loads.T.copy(), k, _mean_rate(start) / unit, prices, assignment)
    exchange(rates, weights, budgets, k, assignment)
    bound = dual_bound(rates, weights, budgets, k, prices, unit)
    return Allocation.of(problem, assignment, bound * unit)


@cache
def _compile_haggling() -> None:
    """Few problems need it, and the first that does must not stall a running cell."""
    problem = Problem.of([[1]], [[1]], [1], 1)
    _haggle(problem, Allocation.of(problem, [0]))


def _mean_rate(allocation: Allocation) -> float:
    return allocation.sum_rate / max(int(np.count_nonzero(allocation.assignment != UNASSIGNED)), 1)


def _is_pairs_short(allocation: Allocation, share: float) -> bool:
    """Below this share of the bound, and by more than the bound's splitting of pairs explains."""
    if _is_certified(allocation, share):
        return False
    bound = allocation.upper_bound
    return bound is None or bound - allocation.sum_rate > FEW_PAIRS * _mean_rate(allocation)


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
