"""The random baseline."""

import numpy as np

from d2dcell.allocation.checker import Allocation
from d2dcell.allocation.first_fit import first_fit
from d2dcell.allocation.problem import Problem
from d2dcell.allocation.scaled import Scaled


def random(problem: Problem) -> Allocation:
    """In random order, each pair picks uniformly among the subchannels that it still fits.

    The problem's seed and slot fix the draws, so the same problem always gets the same answer.
    """
    rng = np.random.default_rng([problem.seed, problem.slot or 0])
    scaled = Scaled.of(problem)
    subchannels, pairs = scaled.profits.nonzero()
    turn_of_pair = rng.permutation(len(scaled.pairs))
    order = np.lexsort((rng.random(len(pairs)), turn_of_pair[pairs]))
    return scaled.allocation(first_fit(scaled, subchannels[order], pairs[order]))
