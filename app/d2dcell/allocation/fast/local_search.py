"""The last stage of each search in `fast`, which changes an assignment in place."""

import numpy as np

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.compiler import compiled
from d2dcell.allocation.scaled import CAPACITY
from d2dcell_protocol.units import Floats, Ints

MAX_PASSES = 6


@compiled
def complete_greedily(
    rates: Floats, weights: Floats, budgets: Floats, k: int, assignment: Ints
) -> None:
    """Put each unassigned pair on the best subchannel that it still fits."""
    subchannels = len(budgets)
    remaining_budget, free_places = np.full(subchannels, CAPACITY), np.full(subchannels, k)
    for j, i in enumerate(assignment):
        if i != UNASSIGNED:
            remaining_budget[i] -= weights[i, j] / budgets[i]
            free_places[i] -= 1
    not_full, not_full_count = np.empty(subchannels, np.intp), 0
    for i in range(subchannels):
        if free_places[i] > 0 and budgets[i] > 0:
            not_full[not_full_count] = i
            not_full_count += 1
    for j in range(len(assignment)):
        if assignment[j] != UNASSIGNED:
            continue
        best, best_rate = UNASSIGNED, 0.0
        for i in not_full[:not_full_count]:
            load = weights[i, j] / budgets[i]
            if load <= remaining_budget[i] and free_places[i] and rates[i, j] > best_rate:
                best, best_rate = i, rates[i, j]
        if best != UNASSIGNED:
            assignment[j] = best
            remaining_budget[best] -= weights[best, j] / budgets[best]
            free_places[best] -= 1


@compiled
def shift_and_swap(
    rates: Floats, weights: Floats, budgets: Floats, k: int, assignment: Ints
) -> None:
    """Drop the pairs that do not fit, then let each pair in turn make its best move.

    In a shift it takes a free place on another subchannel. In a swap it ejects another pair, which
    gets its old place if it can use it. `&` stands for `and` where a branch would be slower.
    """
    total_loads, counts = np.zeros(len(budgets)), np.zeros(len(budgets))
    earned = np.zeros(len(assignment))

    def fits(subchannel: int, weight: float) -> bool:
        return bool(total_loads[subchannel] + weight / budgets[subchannel] <= CAPACITY)

    def move(pair: int, new: int) -> None:
        old = assignment[pair]
        if old != UNASSIGNED:
            total_loads[old] -= weights[old, pair] / budgets[old]
            counts[old] -= 1
        assignment[pair], earned[pair] = new, 0.0
        if new != UNASSIGNED:
            total_loads[new] += weights[new, pair] / budgets[new]
            counts[new] += 1
            earned[pair] = rates[new, pair]

    for j, i in enumerate(assignment):
        assignment[j] = UNASSIGNED
        if i != UNASSIGNED and counts[i] < k and fits(i, weights[i, j]):
            move(j, i)
    for _ in range(MAX_PASSES):
        moves = 0
        for j, current in enumerate(assignment):
            # A move's value is j's new rate, less what the pair that it ejects loses.
            best_value, target = earned[j] * (1 + 1e-9), current
            ejected, ejected_to = UNASSIGNED, UNASSIGNED
            for i, budget in enumerate(budgets):
                has_place = (counts[i] < k) & (budget > 0)
                if (rates[i, j] > best_value) & has_place & fits(i, weights[i, j]):
                    best_value, target = rates[i, j], i
            for other, i in enumerate(assignment):
                if (i == UNASSIGNED) | (i == current) or rates[i, j] == 0:
                    continue
                value, other_to = rates[i, j] - earned[other], UNASSIGNED
                if current != UNASSIGNED:
                    extra_weight = weights[current, other] - weights[current, j]
                    if (rates[current, other] > 0) & fits(current, extra_weight):
                        value, other_to = value + rates[current, other], current
                if (value > best_value) & fits(i, weights[i, j] - weights[i, other]):
                    best_value, target = value, i
                    ejected, ejected_to = other, other_to
            if target != current:
                moves += 1
                move(j, target)
                if ejected != UNASSIGNED:
                    move(ejected, ejected_to)
        if not moves:
            break
