"""The second search in `fast`, for problems whose pairs all look alike at the right prices.

Where rates rise with weights, the least error in a price sends every heavy pair, or every light
one, to one subchannel, so no shortlist holds the mix that fills both its budget and its seats.
Here pairs choose one at a time, and each choice moves the prices that the next pair sees. This is
the method of multipliers, by coordinate descent.
"""

import numpy as np

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.compiler import Singles, compiled
from d2dcell.allocation.fast.pricing import LOAD, SEAT
from d2dcell_protocol.units import Ints

SWEEPS = 100
# What one more pair on a subchannel adds to the next one's cost, as a share of a typical profit.
FIRST_SLOPE, LAST_SLOPE = 0.3, 0.0005
LEARNING = 0.5  # how much of the surcharge at the end of a sweep stays in the price


@compiled
def haggle(
    profits: Singles, loads: Singles, k: int, typical: float, prices: Singles, assignment: Ints
) -> None:
    """Improve the prices and the assignment, which may end a pair or so over (12) and (13).

    `profits` and `loads` are transposed: they have a row per pair.
    """
    subchannels = len(prices)
    load, seats, load_slope = np.zeros(subchannels), np.zeros(subchannels), np.zeros(subchannels)
    for j, i in enumerate(assignment):
        if i != UNASSIGNED:
            load[i] += loads[j, i]
            seats[i] += 1
    slope, decay = typical * FIRST_SLOPE, (LAST_SLOPE / FIRST_SLOPE) ** (1 / SWEEPS)
    for _ in range(SWEEPS):
        for i in range(subchannels):
            load_slope[i] = slope * max(seats[i] * seats[i], 1.0)  # a load is about 1 / seats
        for j, old in enumerate(assignment):
            if old != UNASSIGNED:
                load[old] -= loads[j, old]
                seats[old] -= 1
            best, best_net = UNASSIGNED, 0.0
            for i in range(subchannels):
                load_price = prices[i, LOAD] + load_slope[i] * (load[i] + loads[j, i] / 2 - 1)
                seat_price = prices[i, SEAT] + slope * (seats[i] + 1 / 2 - k)
                net = profits[j, i] - max(load_price, 0.0) * loads[j, i] - max(seat_price, 0.0)
                if net > best_net:
                    best, best_net = i, net
            assignment[j] = best
            if best != UNASSIGNED:
                load[best] += loads[j, best]
                seats[best] += 1
        for i in range(subchannels):
            prices[i, LOAD] = max(prices[i, LOAD] + LEARNING * load_slope[i] * (load[i] - 1), 0.0)
            prices[i, SEAT] = max(prices[i, SEAT] + LEARNING * slope * (seats[i] - k), 0.0)
        slope *= decay
