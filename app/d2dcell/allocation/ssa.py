"""SSA, the paper's benchmark in which a subchannel is shared with at most one pair."""

from scipy.optimize import linear_sum_assignment

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.scaled import Scaled


def ssa(problem: Problem) -> Allocation:
    """The maximum-weight matching of pairs to subchannels: the optimum when K = 1."""
    scaled = Scaled.of(problem)
    subchannels, pairs = linear_sum_assignment(scaled.profits, maximize=True)
    is_usable = scaled.profits[subchannels, pairs] > 0  # SciPy matches everything it can
    assignment = scaled.empty_assignment()
    assignment[pairs[is_usable]] = subchannels[is_usable]
    return scaled.allocation(assignment)
