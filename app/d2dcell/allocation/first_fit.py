"""First fit, which the baselines `greedy` and `random` run in different orders."""

import numpy as np

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.scaled import CAPACITY, Scaled
from d2dcell_protocol.units import Ints


def first_fit(scaled: Scaled, subchannels: Ints, pairs: Ints) -> Ints:
    """Go through the candidates (subchannel, pair) in order, and assign each that still fits."""
    assignment = [UNASSIGNED] * len(scaled.pairs)
    remaining_budget = [CAPACITY] * len(scaled.subchannels)
    free_places = [scaled.k] * len(scaled.subchannels)
    loads = scaled.loads[subchannels, pairs]
    for i, j, load in zip(subchannels.tolist(), pairs.tolist(), loads.tolist(), strict=True):
        if assignment[j] == UNASSIGNED and free_places[i] and load <= remaining_budget[i]:
            assignment[j] = i
            remaining_budget[i] -= load
            free_places[i] -= 1
    return np.array(assignment, dtype=np.intp)
