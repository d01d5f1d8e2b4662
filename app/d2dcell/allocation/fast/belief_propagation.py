"""The main search in `fast`: reinforced max-sum belief propagation, over the candidate lists.

In turn, each subchannel values its candidates at their profit less the best message from another
subchannel, and selects a valuable set that fits, by local search. Its own message for a pair then
says how high that rival message could be before it would drop the pair. Reinforcement, a growing
bias towards earlier selections, makes the iteration converge.

The inner loops often multiply by a condition, or add it, in place of an `if`. The processor cannot
predict those branches.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.compiler import Float32s, compiled, inlined
from d2dcell.allocation.fast.lagrangian import COUNT, LOAD
from d2dcell.allocation.scaled import CAPACITY
from d2dcell_protocol.units import Floats, Ints

# Amounts of profit are in the unit of `normalise`, in which a typical pair earns 1.
MAX_STARTS = 10
MAX_ITERATIONS = 30
GAP_PER_RESTART = 0.012  # each 1.2% between the best so far and the bound earns another start
FIRST_PERTURBATION = 0.007  # a random initial bias, just enough to break ties
RESTART_PERTURBATION = 0.05  # a larger one, so that a restart searches elsewhere
REINFORCEMENT_RATE = 0.006  # the share of a belief that joins the bias grows by this each iteration
OVER_RELAXATION = 1.45  # messages that overstate their beliefs resolve conflicts sooner
MAX_MARGIN = 0.15
FLIPPED_MARGIN = 0.75  # the margin of a selection just changed, as a share of what that gained
# Two candidates may move together if both are this near the cut-off, and among this many such.
CUTOFF_WINDOW = 0.06
MAX_NEAR_CUTOFF = 5
INFEASIBLE_PENALTY = 1e30

# An edge of the factor graph: one pair on one subchannel's candidate list.
EDGE = np.dtype(
    [
        ("pair", np.uint32),
        ("selected", np.bool_),
        ("profit", float),
        ("load", float),
        ("bias", float),
        ("message", float),
        ("later_message", float),  # the best for this pair from the subchannels after this one
        ("gain", float),  # what selecting the pair is worth to the subchannel
        ("margin", float),  # what the subchannel would lose by deciding the other way
    ],
    align=True,
)
# One or two edges that enter or leave a selection together. For one, `first` equals `last`.
GROUP = np.dtype(
    [
        ("first", np.uint32),
        ("last", np.uint32),
        ("gain", float),
        ("load", float),
        ("best_swap", float),  # the value of the best swap that the group takes part in
    ]
)
# As `np.record`s, their fields are attributes in plain Python too, as they are in compiled code.
EDGE, GROUP = np.dtype((np.record, EDGE)), np.dtype((np.record, GROUP))
Records = NDArray[Any]


@compiled
def max_sum(
    profits: Float32s,
    weights: Floats,
    budgets: Floats,
    k: int,
    multipliers: Float32s,
    bound: float,
    starts: Ints,
    candidates: Ints,
    noise: Float32s,
) -> Ints:
    """The best assignment of a few starts: the wider the gap to the bound, the more of them."""
    subchannels, pairs = weights.shape
    edges = np.empty(starts[-1], EDGE)
    for i in range(subchannels):
        for index in range(starts[i], starts[i + 1]):
            edge, j = edges[index], candidates[index]
            edge.pair = j
            edge.profit = profits[i, j]
            edge.load = weights[i, j] / budgets[i]
    group_buffers = np.empty((3, pairs + 1 + MAX_NEAR_CUTOFF**2), GROUP)
    pair_buffer = np.zeros(pairs)
    latest, best = np.full(pairs, UNASSIGNED), np.full(pairs, UNASSIGNED)
    best_profit = 0.0
    for restarts in range(MAX_STARTS):
        if bound - best_profit <= bound * GAP_PER_RESTART * restarts:
            break
        _initialise(edges, starts, multipliers, noise, restarts)
        for iteration in range(MAX_ITERATIONS):
            reinforcement = REINFORCEMENT_RATE * iteration
            changes = _pass_messages(
                edges, starts, k, multipliers, reinforcement, pair_buffer, group_buffers
            )
            profit, conflicts = _decode(edges, starts, latest, pair_buffer)
            if profit > best_profit:
                best_profit = profit
                best, latest = latest, best
            if not changes and not conflicts:
                break
    return best


@inlined
def _initialise(
    edges: Records, starts: Ints, multipliers: Float32s, noise: Float32s, restarts: int
) -> None:
    """Select nothing, and take each edge's reduced profit as its message."""
    perturbation = RESTART_PERTURBATION if restarts else FIRST_PERTURBATION
    position = 41 * restarts  # so that each start reads other noise
    for i in range(len(multipliers)):
        load_multiplier, count_multiplier = multipliers[i, LOAD], multipliers[i, COUNT]
        for edge in edges[starts[i] : starts[i + 1]]:
            position = position + 1 if position + 1 < len(noise) else 0
            edge.selected = False
            edge.bias = perturbation * np.float64(noise[position])
            edge.message = edge.profit + edge.bias - load_multiplier * edge.load - count_multiplier


@inlined
def _pass_messages(
    edges: Records,
    starts: Ints,
    k: int,
    multipliers: Float32s,
    reinforcement: float,
    best_message: Floats,
    group_buffers: Records,
) -> int:
    """One iteration, which updates every subchannel in turn. Returns how many changes it made."""
    best_message[:] = 0
    for edge in edges[::-1]:
        edge.later_message = best_message[edge.pair]
        best_message[edge.pair] = max(edge.later_message, edge.message)
    best_message[:] = 0  # from here on, the best from the subchannels that have been updated
    changes = 0
    for i in range(len(multipliers)):
        own_edges = edges[starts[i] : starts[i + 1]]
        for edge in own_edges:
            rival_message = max(best_message[edge.pair], edge.later_message)
            edge.gain = edge.profit + edge.bias - rival_message
        changes += _improve_selection(own_edges, k, multipliers[i, LOAD], group_buffers)
        for edge in own_edges:
            rival_message = max(best_message[edge.pair], edge.later_message)
            belief = edge.margin * (2 * edge.selected - 1)  # positive if it is selected
            edge.message = rival_message + OVER_RELAXATION * belief
            edge.bias += reinforcement * belief
            best_message[edge.pair] = max(best_message[edge.pair], edge.message)
    return changes


@inlined
def _decode(edges: Records, starts: Ints, assignment: Ints, earned: Floats) -> tuple[float, int]:
    """Assign each pair to the best subchannel that selected it.

    Returns the total profit, and how many selections conflicted with another.
    """
    assignment[:] = UNASSIGNED
    earned[:] = 0
    total, conflicts = 0.0, 0
    for i in range(len(starts) - 1):
        for edge in edges[starts[i] : starts[i + 1]]:
            j, profit = edge.pair, edge.profit * edge.selected
            is_better = profit > earned[j]
            conflicts += edge.selected & (earned[j] > 0)
            total += max(profit - earned[j], 0.0)
            assignment[j] += is_better * (i - assignment[j])
            earned[j] = max(earned[j], profit)
    return total, conflicts


@inlined
def _improve_selection(edges: Records, k: int, load_multiplier: float, buffers: Records) -> int:
    """A step of local search on one subchannel's knapsack, which also sets the edges' margins.

    Returns how many changes it made.
    """
    remaining_budget, free_places, changes = _drop_and_add(edges, k)
    entering, leaving, near_cutoff = buffers[0], buffers[1], buffers[2]
    _set_group(leaving[0], 0, 0, 0.0, 0.0)  # the empty group, for a swap in which nobody leaves
    # Given plain literals, Numba would compile `_best_swap` once more, for their literal types.
    entering_singles, leaving_singles = int(0), int(1)  # noqa: UP018, RUF046
    for index, edge in enumerate(edges):
        edge.margin = MAX_MARGIN
        # Each is written to both lists, and overwritten by the next where it does not count.
        _set_group(entering[entering_singles], index, index, edge.gain, edge.load)
        _set_group(leaving[leaving_singles], index, index, edge.gain, edge.load)
        entering_singles += (not edge.selected) & (edge.gain > -MAX_MARGIN)
        leaving_singles += edge.selected

    # Moving two at once pays only where the budget binds, and only for edges near the cut-off.
    entering_count, leaving_count = entering_singles, leaving_singles
    if entering_singles and load_multiplier > 0:
        weakest_selected = 0.0 if free_places else np.inf
        for group in leaving[1:leaving_singles]:
            weakest_selected = min(weakest_selected, group.gain - load_multiplier * group.load)
        strongest_other = 0.0
        for group in entering[:entering_singles]:
            strongest_other = max(strongest_other, group.gain - load_multiplier * group.load)
        window = load_multiplier * remaining_budget + CUTOFF_WINDOW

        singles, low = entering[:entering_singles], weakest_selected - window
        found = _first_between(singles, load_multiplier, low, np.inf, near_cutoff)
        entering_count += _all_doubles(near_cutoff[:found], entering[entering_singles:])
        singles, high = leaving[:leaving_singles][::-1], strongest_other + window
        found = _first_between(singles, load_multiplier, -np.inf, high, near_cutoff)
        leaving_count += _all_doubles(near_cutoff[:found], leaving[leaving_singles:])
    return changes + _best_swap(
        edges,
        entering[:entering_count],
        entering_singles,
        leaving[:leaving_count],
        leaving_singles,
        remaining_budget,
        free_places,
    )


@inlined
def _drop_and_add(edges: Records, k: int) -> tuple[float, int, int]:
    """Drop the edges that lose, and add those that gain and fit.

    Returns the remaining budget, the number of free places, and how many changes it made.
    """
    remaining_budget, free_places, changes = CAPACITY, k, 0
    for edge in edges:
        stays = edge.selected & (edge.gain > 0)
        changes += edge.selected != stays
        edge.selected = stays
        remaining_budget -= stays * edge.load
        free_places -= stays
    for edge in edges:
        if not free_places:
            break
        if (not edge.selected) & (edge.gain > 0) & (edge.load <= remaining_budget):
            edge.selected = True
            remaining_budget -= edge.load
            free_places -= 1
            changes += 1
    return remaining_budget, free_places, changes


@inlined
def _best_swap(
    edges: Records,
    entering: Records,
    entering_singles: int,
    leaving: Records,
    leaving_singles: int,
    remaining_budget: float,
    free_places: int,
) -> bool:
    """Value every swap that fits, and make the best if it gains. Returns whether it made one.

    In both lists the single edges come first, and the doubles after them.
    """
    best_value, best_entering, best_leaving = 0.0, -1, 0
    for index, group in enumerate(entering):
        size = 2 if index >= entering_singles else 1
        places_needed = size - free_places
        # `leaving` holds the empty group, the singles and the doubles: skip those too small.
        first = leaving_singles if places_needed == 2 else max(places_needed, 0)
        gain, budget_needed = group.gain, group.load - remaining_budget
        group_value = -np.inf
        for other in leaving[first:]:
            value = gain - other.gain - INFEASIBLE_PENALTY * (other.load < budget_needed)
            group_value = max(group_value, value)
            other.best_swap = max(other.best_swap, value)
        group.best_swap = group_value
        if group_value > best_value + 1e-9:
            while leaving[first].load < budget_needed or gain - leaving[first].gain < group_value:
                first += 1
            best_value, best_entering, best_leaving = group_value, index, first
    for group in entering:
        _limit_margins(edges, group, best_value - group.best_swap)
    for group in leaving[1:]:
        _limit_margins(edges, group, best_value - max(group.best_swap, -group.gain))
    if best_entering >= 0:
        _flip(edges, entering[best_entering], best_value)
    if best_leaving:
        _flip(edges, leaving[best_leaving], best_value)
    return best_entering >= 0


@inlined
def _first_between(
    groups: Records, load_multiplier: float, low: float, high: float, out: Records
) -> int:
    """Copy out the first few groups whose reduced gain is within limits, and return how many."""
    found = 0
    for group in groups:
        _set_group(out[found], group.first, group.last, group.gain, group.load)
        reduced = group.gain - load_multiplier * group.load
        found += (low < reduced) & (reduced < high) & (group.gain > 0) & (found < MAX_NEAR_CUTOFF)
    return found


@inlined
def _all_doubles(singles: Records, out: Records) -> int:
    """Write out every group of two of these, and return how many there are."""
    count = 0
    for index, one in enumerate(singles):
        for other in singles[:index]:
            gain, load = one.gain + other.gain, one.load + other.load
            _set_group(out[count], one.first, other.first, gain, load)
            count += 1
    return count


@inlined
def _set_group(group: Any, first: int, last: int, gain: float, load: float) -> None:
    group.first, group.last = first, last
    group.gain, group.load = gain, load
    group.best_swap = -np.inf


@inlined
def _limit_margins(edges: Records, group: Any, margin: float) -> None:
    for edge in (edges[group.first], edges[group.last]):
        edge.margin = min(edge.margin, margin)


@inlined
def _flip(edges: Records, group: Any, swap_value: float) -> None:
    selected = not edges[group.first].selected
    for edge in (edges[group.first], edges[group.last]):
        edge.selected = selected
        edge.margin = min(FLIPPED_MARGIN * swap_value, MAX_MARGIN)
