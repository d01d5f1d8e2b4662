"""Prices for (12) and (13), which give `fast` its bound and each subchannel its shortlist.

Subchannel i charges λ_i for its whole budget and μ_i for a seat. A pair's net profit there is
C_ij − λ_i·w_ij/b_i − μ_i. The loops over pairs are written so that they compile to vector code.
"""

import numpy as np
from numpy.typing import NDArray

from d2dcell.allocation.fast.compiler import Singles, compiled, helper
from d2dcell_protocol.units import Floats, Ints

LOAD, SEAT = 0, 1  # the columns of `prices`
LANES = 8  # pairs are padded to whole vectors
SHIFTS = 1024  # each subchannel reads the noise from one of this many places

STEPS, FIRST_STEP, LAST_STEP = 22, 0.75, 0.008
SEAT_STEP = 0.4  # seat prices move this much as fast as load prices
MOMENTUM = 0.5
MOST_EXCESS = 2.0  # demand counts up to three times the supply
COMMON_GAIN = 25.0
JITTER = 0.5

TIE_BREAK = 0.012
REACH = 0.2  # how far behind its best subchannel a pair may be, and still be listed
PER_SEAT, SPARE = 1.5, 24  # the length of a shortlist


@compiled
def normalise(rates: Floats, weights: Floats, budgets: Floats) -> tuple[Singles, Singles, float]:
    """Profits C_ij / unit (0 where unusable), loads w_ij / b_i, and the unit: a mean best rate."""
    subchannels, pairs = rates.shape
    best = np.zeros(pairs)
    for i, budget in enumerate(budgets):
        if budget > 0:
            for j in range(pairs):
                best[j] = max(best[j], rates[i, j] * (weights[i, j] <= budget))
    total, servable = 0.0, 0
    for rate in best:
        total += rate
        servable += int(rate > 0)
    unit = total / servable if servable else 1.0

    shape = subchannels, (pairs + LANES - 1) // LANES * LANES
    profits, loads = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for i, budget in enumerate(budgets):
        if budget > 0:
            for j in range(pairs):
                profits[i, j] = rates[i, j] * (weights[i, j] <= budget) / unit
                loads[i, j] = min(weights[i, j], budget) / budget
    return profits, loads, unit


@compiled
def find_prices(profits: Singles, loads: Singles, k: int, noise: Singles, effort: int) -> Singles:
    """Subgradient steps: every pair buys where it nets most, and prices follow excess demand."""
    subchannels, pairs = profits.shape
    prices = np.zeros((subchannels, 2), np.float32)
    demand, drift = np.empty((subchannels + 1, 2)), np.zeros((subchannels, 2))
    choices = np.empty(pairs, np.int32)
    steps = effort * STEPS
    step, decay = FIRST_STEP, (LAST_STEP / effort / FIRST_STEP) ** (1 / steps)
    for turn in range(steps if subchannels else 0):
        # Without jitter, pairs with tied rates would all rush to the same subchannel.
        _shop(profits, loads, prices, noise, turn, np.float32(JITTER * step), choices)
        demand[:] = 0
        for j in range(pairs):
            i = np.uint32(choices[j])
            demand[i, LOAD] += loads[min(i, np.uint32(subchannels - 1)), j]
            demand[i, SEAT] += 1
        _follow_demand(demand, k, step, drift, prices)
        step *= decay
    return prices


@helper
def _shop(
    profits: Singles,
    loads: Singles,
    prices: Singles,
    noise: Singles,
    turn: int,
    jitter: np.float32,
    choices: NDArray[np.int32],
) -> None:
    """Choose each pair's best subchannel, or N where it nets nothing on any.

    Positive floats sort like their bits. With the subchannel's number in place of the last few,
    one integer maximum finds the best net profit and where it is.
    """
    number_bits = 1
    while number_bits < len(prices):
        number_bits = 2 * number_bits + 1
    choices[:] = len(prices)
    for i in range(len(prices)):
        load_price, seat_price = prices[i, LOAD], prices[i, SEAT]
        shaken = noise[_shift(i, turn) :]
        for j in range(len(choices)):
            profit = profits[i, j] + profits[i, j] * jitter * shaken[j]
            net = np.float32(profit - load_price * loads[i, j] - seat_price)
            choices[j] = max(choices[j], np.int32(net.view(np.int32) & ~number_bits | i))
    for j in range(len(choices)):
        choices[j] &= number_bits


@helper
def _shift(subchannel: int, turn: int) -> int:
    return (37 * subchannel + 101 * turn) % SHIFTS


@helper
def _follow_demand(demand: Floats, k: int, step: float, drift: Floats, prices: Singles) -> None:
    # When all seats are too dear or too cheap together, each subchannel sees little of it and
    # its price would only creep. So the excess over the whole cell moves every seat price too.
    excess = 0.0
    for i in range(len(prices)):
        excess += (demand[i, SEAT] - k) * ((prices[i, SEAT] > 0) | (demand[i, SEAT] > k))
    common = step * min(max(COMMON_GAIN * excess / (k * len(prices)), -1.0), 1.0)
    for i in range(len(prices)):
        load = MOMENTUM * drift[i, LOAD] + step * min(demand[i, LOAD] - 1, MOST_EXCESS)
        seat = MOMENTUM * drift[i, SEAT] + step * min(demand[i, SEAT] / k - 1, MOST_EXCESS)
        drift[i, LOAD], drift[i, SEAT] = load, seat
        # Where many light pairs share a budget, its price must be able to grow far above 1.
        prices[i, LOAD] = max(prices[i, LOAD] + load * (1 + prices[i, LOAD]), 0.0)
        prices[i, SEAT] = max(prices[i, SEAT] + SEAT_STEP * (seat + common), 0.0)


@compiled
def dual_bound(
    rates: Floats, weights: Floats, budgets: Floats, k: int, prices: Singles, unit: float
) -> float:
    """What the pairs net plus what the subchannels could charge: a bound at any prices ≥ 0.

    It is worked out from the problem's own numbers, in double precision. Prices of 0 are tried too.
    """
    surplus, best = np.zeros(rates.shape[1]), np.zeros(rates.shape[1])
    priced, free = 0.0, 0.0
    for i, budget in enumerate(budgets):
        if budget > 0:
            load_price, seat_price = np.float64(prices[i, LOAD]), np.float64(prices[i, SEAT])
            priced += load_price + k * seat_price
            for j in range(len(surplus)):
                profit = rates[i, j] * (weights[i, j] <= budget) / unit
                load = min(weights[i, j], budget) / budget
                surplus[j] = max(surplus[j], profit - load_price * load - seat_price)
                best[j] = max(best[j], profit)
    for j in range(len(surplus)):
        priced += surplus[j]
        free += best[j]
    return min(priced, free)


@compiled
def shortlist(
    profits: Singles, loads: Singles, k: int, prices: Singles, noise: Singles, effort: int
) -> tuple[Ints, Ints]:
    """The pairs worth bidding for: subchannel i's are `pairs[starts[i] : starts[i + 1]]`.

    They are ranked by lead: how much more a pair nets here than anywhere else.
    """
    subchannels, pairs = profits.shape
    leads = np.empty(pairs, np.float32)
    best, second = np.zeros(pairs, np.float32), np.zeros(pairs, np.float32)
    for i in range(subchannels):
        _net_profits(profits[i], loads[i], prices[i], noise[_shift(i, 0) :], leads)
        for j in range(pairs):
            second[j] = max(second[j], min(best[j], leads[j]))
            best[j] = max(best[j], leads[j])

    starts, within_reach = np.zeros(subchannels + 1, np.intp), np.empty(pairs, np.uint32)
    reach, spare = effort * REACH, effort * SPARE
    listed = np.empty(int(PER_SEAT * 2 * pairs) + (spare + 1) * subchannels, np.intp)
    for i in range(subchannels):
        _net_profits(profits[i], loads[i], prices[i], noise[_shift(i, 0) :], leads)
        favourites, count = 0, 0
        for j in range(pairs):
            leads[j] -= second[j] if leads[j] == best[j] else best[j]
            favourites += leads[j] > 0
        for j in range(pairs):
            within_reach[count] = j
            count += leads[j] > -reach
        seats = min(k, max(favourites, pairs / subchannels))
        ranking = listed[starts[i] : starts[i] + int(PER_SEAT * seats + spare)]
        starts[i + 1] = starts[i] + _rank(within_reach[:count], leads, ranking)
    return starts, listed


@helper
def _net_profits(
    profits: Singles, loads: Singles, prices: Singles, noise: Singles, out: Singles
) -> None:
    load_price, seat_price = prices[LOAD], prices[SEAT]
    for j in range(len(out)):
        net = profits[j] + np.float32(TIE_BREAK) * noise[j] - load_price * loads[j] - seat_price
        out[j] = net if profits[j] > 0 else np.float32(-np.inf)


@helper
def _rank(pairs: NDArray[np.uint32], leads: Singles, ranking: Ints) -> int:
    """Insertion-sort as many of the best pairs as `ranking` holds, and say how many that is."""
    length = 0
    for pair in pairs:
        if length < len(ranking):
            length += 1
        elif leads[pair] <= leads[ranking[-1]]:
            continue
        place = length - 1
        while place and leads[ranking[place - 1]] < leads[pair]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = pair
    return length
