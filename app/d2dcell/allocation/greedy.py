"""The greedy baseline."""

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.first_fit import first_fit
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.scaled import Scaled


def greedy(problem: Problem) -> Allocation:
    """Take the highest rate that still fits, again and again.

    Of equal rates, the lowest subchannel goes first, and then the lowest column.
    """
    scaled = Scaled.of(problem)
    subchannels, pairs = scaled.profits.nonzero()
    order = np.argsort(-scaled.profits[subchannels, pairs], kind="stable")
    return scaled.allocation(first_fit(scaled, subchannels[order], pairs[order]))
