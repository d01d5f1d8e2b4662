"""The search in `fast`: subchannels bid for the pairs on their shortlists.

This is max-sum belief propagation. In turn, each subchannel values every pair at its profit less
the best rival offer, claims the most valuable set that fits, and offers for each pair the most it
could pay and still want it. A bias that grows towards earlier choices makes the claims settle.

Conditions are often multiplied in rather than branched on: the processor cannot predict them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.compiler import Singles, compiled, helper
from d2dcell.allocation.fast.pricing import LOAD, SEAT
from d2dcell.allocation.scaled import CAPACITY
from d2dcell_protocol.units import Floats, Ints

# Amounts of profit are in the unit of `normalise`: a typical pair earns 1.
MOST_ATTEMPTS, MOST_ROUNDS = 10, 30
GAP_PER_ATTEMPT = 0.012  # each 1.2% between the best so far and the bound earns another attempt
FIRST_BIAS, LATER_BIAS = 0.007, 0.05  # random: enough to break ties, then to search elsewhere
HABIT = 0.006  # how much more of a margin becomes bias with each round
BOLDNESS = 1.45  # offers that overstate their margins settle disputes sooner
MOST_MARGIN = 0.15
NEW_MARGIN = 0.75  # the margin of a claim just changed, as a share of what the change gained
CLOSE, MOST_CLOSE = 0.06, 5  # how near the cut a pair must be to move in twos, and how many may
FORBIDDEN = 1e30

# One pair on one subchannel's shortlist.
ENTRY = np.dtype(
    [
        ("pair", np.uint32),
        ("claimed", np.bool_),
        ("profit", float),
        ("load", float),
        ("bias", float),
        ("offer", float),
        ("later_offer", float),  # the best offer for the pair from the subchannels after this one
        ("gain", float),  # what claiming the pair is worth to the subchannel
        ("margin", float),  # what the subchannel would lose by deciding the other way
    ],
    align=True,
)
# One or two entries that join or leave together, and the value of the best swap they are in.
GROUP = np.dtype(
    [("first", np.uint32), ("last", np.uint32), ("gain", float), ("load", float), ("best", float)]
)
Records = NDArray[Any]


@compiled
def bid(
    profits: Singles,
    weights: Floats,
    budgets: Floats,
    k: int,
    prices: Singles,
    bound: float,
    starts: Ints,
    pairs: Ints,
    noise: Singles,
) -> Ints:
    """The best assignment of a few attempts: the wider the gap to the bound, the more of them."""
    entries = np.empty(starts[-1], ENTRY)
    for i in range(len(budgets)):
        for place in range(starts[i], starts[i + 1]):
            entry, j = entries[place], pairs[place]
            entry.pair, entry.profit, entry.load = j, profits[i, j], weights[i, j] / budgets[i]
    count = weights.shape[1]
    groups = np.empty((3, count + 1 + MOST_CLOSE**2), GROUP)
    per_pair, latest, best = np.zeros(count), np.full(count, UNASSIGNED), np.full(count, UNASSIGNED)
    best_profit = 0.0
    for attempt in range(MOST_ATTEMPTS):
        if bound - best_profit <= bound * GAP_PER_ATTEMPT * attempt:
            break
        _open(entries, starts, prices, noise, attempt)
        for turn in range(MOST_ROUNDS):
            changes = _make_offers(entries, starts, k, prices, HABIT * turn, per_pair, groups)
            profit, disputes = _award(entries, starts, latest, per_pair)
            if profit > best_profit:
                best_profit, best, latest = profit, latest, best
            if not changes and not disputes:
                break
    return best


@helper
def _open(entries: Records, starts: Ints, prices: Singles, noise: Singles, attempt: int) -> None:
    """Start with no claims, and with each pair's net profit as the offer for it."""
    size, place = LATER_BIAS if attempt else FIRST_BIAS, 41 * attempt
    for i in range(len(prices)):
        for entry in entries[starts[i] : starts[i + 1]]:
            place = place + 1 if place + 1 < len(noise) else 0
            entry.claimed, entry.bias = False, size * noise[place]
            entry.offer = entry.profit + entry.bias - prices[i, LOAD] * entry.load - prices[i, SEAT]


@helper
def _make_offers(
    entries: Records,
    starts: Ints,
    k: int,
    prices: Singles,
    habit: float,
    highest: Floats,
    groups: Records,
) -> int:
    """One round, in which every subchannel has a turn. Returns how many claims changed."""
    highest[:] = 0
    for entry in entries[::-1]:
        entry.later_offer = highest[entry.pair]
        highest[entry.pair] = max(entry.later_offer, entry.offer)
    highest[:] = 0
    changes = 0
    for i in range(len(prices)):
        own = entries[starts[i] : starts[i + 1]]
        for entry in own:
            entry.gain = entry.profit + entry.bias - max(highest[entry.pair], entry.later_offer)
        changes += _choose(own, k, prices[i, LOAD], groups)
        for entry in own:
            keenness = entry.margin * (2 * entry.claimed - 1)
            entry.offer = max(highest[entry.pair], entry.later_offer) + BOLDNESS * keenness
            entry.bias += habit * keenness
            highest[entry.pair] = max(highest[entry.pair], entry.offer)
    return changes


@helper
def _award(entries: Records, starts: Ints, assignment: Ints, held: Floats) -> tuple[float, int]:
    """Give each pair to its best claimant. Returns the profit, and how many claims lost."""
    assignment[:] = UNASSIGNED
    held[:] = 0
    total, disputes = 0.0, 0
    for i in range(len(starts) - 1):
        for entry in entries[starts[i] : starts[i + 1]]:
            j, profit = entry.pair, entry.profit * entry.claimed
            disputes += entry.claimed & (held[j] > 0)
            total += max(profit - held[j], 0.0)
            assignment[j] += (profit > held[j]) * (i - assignment[j])
            held[j] = max(held[j], profit)
    return total, disputes


@helper
def _choose(entries: Records, k: int, load_price: float, groups: Records) -> int:
    """Improve one subchannel's claims and set their margins. Returns how many changes it made."""
    room, seats, changes = _drop_and_add(entries, k)
    joining, leaving, close = groups[0], groups[1], groups[2]
    _set(leaving[0], 0, 0, 0.0, 0.0)  # the group of nobody
    joiners, leavers = int(0), int(1)  # noqa: UP018, RUF046 (or `_swap` compiles for literals too)
    for place, entry in enumerate(entries):
        entry.margin = MOST_MARGIN
        _set(joining[joiners], place, place, entry.gain, entry.load)
        _set(leaving[leavers], place, place, entry.gain, entry.load)
        joiners += (not entry.claimed) & (entry.gain > -MOST_MARGIN)
        leavers += entry.claimed

    # Moving two at once pays only where the budget binds, and only for pairs near the cut.
    all_joiners, all_leavers = joiners, leavers
    if joiners and load_price > 0:
        weakest, strongest, reach = 0.0 if seats else np.inf, 0.0, load_price * room + CLOSE
        for group in leaving[1:leavers]:
            weakest = min(weakest, group.gain - load_price * group.load)
        for group in joining[:joiners]:
            strongest = max(strongest, group.gain - load_price * group.load)
        found = _first_between(joining[:joiners], load_price, weakest - reach, np.inf, close)
        all_joiners += _twos(close[:found], joining[joiners:])
        found = _first_between(
            leaving[:leavers][::-1], load_price, -np.inf, strongest + reach, close
        )
        all_leavers += _twos(close[:found], leaving[leavers:])
    return changes + _swap(
        entries, joining[:all_joiners], joiners, leaving[:all_leavers], leavers, room, seats
    )


@helper
def _drop_and_add(entries: Records, k: int) -> tuple[float, int, int]:
    """Drop claims that lose and add those that gain and fit. Returns room, seats and changes."""
    room, seats, changes = CAPACITY, k, 0
    for entry in entries:
        stays = entry.claimed & (entry.gain > 0)
        changes += entry.claimed ^ stays
        entry.claimed, room, seats = stays, room - stays * entry.load, seats - stays
    for entry in entries:
        if not seats:
            break
        if (not entry.claimed) & (entry.gain > 0) & (entry.load <= room):
            entry.claimed, room, seats = True, room - entry.load, seats - 1
            changes += 1
    return room, seats, changes


@helper
def _swap(
    entries: Records,
    joining: Records,
    joining_twos: int,
    leaving: Records,
    leaving_twos: int,
    room: float,
    seats: int,
) -> bool:
    """Value every swap that fits, and make the best if it gains. Twos start where stated."""
    best, best_joining, best_leaving = 0.0, -1, 0
    for place, group in enumerate(joining):
        seats_short = 1 + (place >= joining_twos) - seats
        first = leaving_twos if seats_short == 2 else max(seats_short, 0)
        gain, room_short, top = group.gain, group.load - room, -np.inf
        for other in leaving[first:]:
            value = gain - other.gain - FORBIDDEN * (other.load < room_short)
            top, other.best = max(top, value), max(other.best, value)
        group.best = top
        if top > best + 1e-9:
            while leaving[first].load < room_short or gain - leaving[first].gain < top:
                first += 1
            best, best_joining, best_leaving = top, place, first
    for group in joining:
        _limit_margins(entries, group, best - group.best)
    for group in leaving[1:]:
        _limit_margins(entries, group, best - max(group.best, -group.gain))
    if best_joining >= 0:
        _flip(entries, joining[best_joining], best)
    if best_leaving:
        _flip(entries, leaving[best_leaving], best)
    return best_joining >= 0


@helper
def _first_between(groups: Records, price: float, low: float, high: float, out: Records) -> int:
    """Copy out the first few groups whose gain, net of their load's price, is within limits."""
    found = 0
    for group in groups:
        _set(out[found], group.first, group.last, group.gain, group.load)
        net = group.gain - price * group.load
        found += (low < net) & (net < high) & (group.gain > 0) & (found < MOST_CLOSE)
    return found


@helper
def _twos(singles: Records, out: Records) -> int:
    count = 0
    for place, one in enumerate(singles):
        for other in singles[:place]:
            _set(out[count], one.first, other.first, one.gain + other.gain, one.load + other.load)
            count += 1
    return count


@helper
def _set(group: Any, first: int, last: int, gain: float, load: float) -> None:
    group.first, group.last, group.gain, group.load, group.best = first, last, gain, load, -np.inf


@helper
def _limit_margins(entries: Records, group: Any, margin: float) -> None:
    for entry in (entries[group.first], entries[group.last]):
        entry.margin = min(entry.margin, margin)


@helper
def _flip(entries: Records, group: Any, value: float) -> None:
    claimed = not entries[group.first].claimed
    for entry in (entries[group.first], entries[group.last]):
        entry.claimed, entry.margin = claimed, min(NEW_MARGIN * value, MOST_MARGIN)
