"""`fast`: Lagrangian relaxation, then max-sum belief propagation. Compiled with Numba.

Numba's cache does not notice a change in another file, so no compiled function calls one outside
its own module: the stages meet here, in Python. Their constants bear on speed and quality, never
on feasibility or the bound. `python -m benchmarks.tuning` searches for better ones.
"""

from functools import cache, lru_cache

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.belief_propagation import max_sum
from d2dcell.allocation.fast.compiler import Float32s
from d2dcell.allocation.fast.lagrangian import (
    NOISE_OFFSETS,
    candidate_lists,
    dual_bound,
    normalise,
    subgradient_method,
)
from d2dcell.allocation.fast.local_search import complete_greedily, shift_and_swap
from d2dcell.allocation.fast.multipliers import method_of_multipliers
from d2dcell.allocation.problem import Problem

# Shares of the upper bound. The lower an answer's share, the more methods are tried.
GOOD_SHARE = 0.99
DOUBTFUL_SHARE = 0.97
POOR_SHARE = 0.9
GUARANTEED_SHARE = 1 / 2
# The bound may split pairs between subchannels, so a gap of this many pairs' rates is ordinary.
ORDINARY_GAP_IN_PAIRS = 2.0
# A second search takes this many times the subgradient steps, and has longer candidate lists.
GREATER_EFFORT = 8


def fast(problem: Problem) -> Allocation:
    """Near the optimum in practice, and at least half of it always."""
    _compile_rare_stages()
    best = _by_max_sum(problem, effort=1)
    if _reaches(best, GOOD_SHARE):
        return best
    if not _reaches(best, DOUBTFUL_SHARE):
        best = _better_of(problem, best, _by_max_sum(problem, GREATER_EFFORT))
    if not _reaches(best, POOR_SHARE) or (_has_wide_gap(best) and not _reaches(best, GOOD_SHARE)):
        best = _better_of(problem, best, _by_multipliers(problem, best))
    is_doubtful = _has_wide_gap(best) and not _reaches(best, DOUBTFUL_SHARE)
    if is_doubtful or not _reaches(best, GUARANTEED_SHARE):
        from d2dcell.allocation.rpa import rpa  # its solvers are slow to import, and rarely needed

        best = _better_of(problem, best, rpa(problem))
    return best


def _by_max_sum(problem: Problem, effort: int) -> Allocation:
    rates, weights, budgets, k = problem.rates, problem.weights, problem.budgets, problem.k
    profits, loads, unit = normalise(rates, weights, budgets)
    noise = _noise(profits.shape[1] + NOISE_OFFSETS)
    multipliers = subgradient_method(profits, loads, k, noise, effort)
    bound = dual_bound(rates, weights, budgets, k, multipliers, unit)
    starts, pairs = candidate_lists(profits, loads, k, multipliers, noise, effort)
    assignment = max_sum(profits, weights, budgets, k, multipliers, bound, starts, pairs, noise)
    complete_greedily(rates, weights, budgets, k, assignment)
    return Allocation.of(problem, assignment, bound * unit)


def _by_multipliers(problem: Problem, start: Allocation) -> Allocation:
    rates, weights, budgets, k = problem.rates, problem.weights, problem.budgets, problem.k
    profits, loads, unit = normalise(rates, weights, budgets)
    noise = _noise(profits.shape[1] + NOISE_OFFSETS)
    multipliers = subgradient_method(profits, loads, k, noise, 1)
    assignment, mean_profit = start.assignment.copy(), _mean_rate(start) / unit
    method_of_multipliers(profits.T.copy(), loads.T.copy(), k, mean_profit, multipliers, assignment)
    shift_and_swap(rates, weights, budgets, k, assignment)
    bound = dual_bound(rates, weights, budgets, k, multipliers, unit)
    return Allocation.of(problem, assignment, bound * unit)


@cache
def _compile_rare_stages() -> None:
    """Few problems need them, and the first that does must not stall a running cell."""
    problem = Problem.of([[1]], [[1]], [1], 1)
    _by_multipliers(problem, Allocation.of(problem, [0]))


def _mean_rate(allocation: Allocation) -> float:
    served = int(np.count_nonzero(allocation.assignment != UNASSIGNED))
    return allocation.sum_rate / max(served, 1)


def _bound(allocation: Allocation) -> float:
    assert allocation.upper_bound is not None  # every stage proves one
    return allocation.upper_bound


def _reaches(allocation: Allocation, share: float) -> bool:
    return allocation.sum_rate >= share * _bound(allocation)


def _has_wide_gap(allocation: Allocation) -> bool:
    gap = _bound(allocation) - allocation.sum_rate
    return gap > ORDINARY_GAP_IN_PAIRS * _mean_rate(allocation)


def _better_of(problem: Problem, first: Allocation, second: Allocation) -> Allocation:
    """The higher sum rate, with the lower bound."""
    better = second if second.sum_rate > first.sum_rate else first
    return Allocation.of(problem, better.assignment, min(_bound(first), _bound(second)))


@lru_cache(maxsize=64)
def _noise(length: int) -> Float32s:
    """Numbers in ±1/2 that break ties: the same ones on every call."""
    return np.random.default_rng(0).random(length, np.float32) - np.float32(0.5)
