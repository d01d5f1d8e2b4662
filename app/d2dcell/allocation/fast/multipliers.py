"""The second search in `fast`: the method of multipliers, by coordinate descent over the pairs.

Where rates rise with weights, all pairs have nearly the same reduced profit. The least error in a
multiplier then sends every heavy pair, or every light one, to one subchannel, so no candidate list
holds the mix that fills both its budget and its K places. Here pairs choose one at a time, and the
augmented Lagrangian's quadratic penalty makes each choice change what the next pair sees.
"""

import numpy as np

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.compiler import Float32s, compiled
from d2dcell.allocation.fast.lagrangian import COUNT, LOAD
from d2dcell_protocol.units import Ints

SWEEPS = 100
# The penalty parameter, as a share of a mean profit. It falls geometrically over the sweeps.
FIRST_PENALTY = 0.3
LAST_PENALTY = 0.0005
DUAL_STEP_SIZE = 0.5  # of the multipliers' update after each sweep, in penalty parameters


@compiled
def method_of_multipliers(
    profits: Float32s,
    loads: Float32s,
    k: int,
    mean_profit: float,
    multipliers: Float32s,
    assignment: Ints,
) -> None:
    """Improve the multipliers and the assignment, which may end a pair or so over (12) and (13).

    `profits` and `loads` are transposed: they have a row per pair.
    """
    subchannels = len(multipliers)
    total_loads, counts = np.zeros(subchannels), np.zeros(subchannels)
    for j, i in enumerate(assignment):
        if i != UNASSIGNED:
            total_loads[i] += loads[j, i]
            counts[i] += 1
    penalty, load_penalties = mean_profit * FIRST_PENALTY, np.zeros(subchannels)
    decay = (LAST_PENALTY / FIRST_PENALTY) ** (1 / SWEEPS)
    for _ in range(SWEEPS):
        for i in range(subchannels):
            # A pair's load is about 1 / count, so this penalises both constraints alike.
            load_penalties[i] = penalty * max(counts[i] * counts[i], 1.0)
        for j, previous in enumerate(assignment):
            if previous != UNASSIGNED:
                total_loads[previous] -= loads[j, previous]
                counts[previous] -= 1
            best, best_reduced = UNASSIGNED, 0.0
            for i in range(subchannels):
                # The penalty's slope is taken half-way through adding the pair.
                load_excess = total_loads[i] + loads[j, i] / 2 - 1
                count_excess = counts[i] + 1 / 2 - k
                load_cost = max(multipliers[i, LOAD] + load_penalties[i] * load_excess, 0.0)
                count_cost = max(multipliers[i, COUNT] + penalty * count_excess, 0.0)
                reduced = profits[j, i] - load_cost * loads[j, i] - count_cost
                if reduced > best_reduced:
                    best, best_reduced = i, reduced
            assignment[j] = best
            if best != UNASSIGNED:
                total_loads[best] += loads[j, best]
                counts[best] += 1
        for i in range(subchannels):
            load_step = DUAL_STEP_SIZE * load_penalties[i] * (total_loads[i] - 1)
            count_step = DUAL_STEP_SIZE * penalty * (counts[i] - k)
            multipliers[i, LOAD] = max(multipliers[i, LOAD] + load_step, 0.0)
            multipliers[i, COUNT] = max(multipliers[i, COUNT] + count_step, 0.0)
        penalty *= decay
