"""The last stage of each search in `fast`: use the room that is left."""

import numpy as np

from d2dcell.allocation.decision import UNASSIGNED
from d2dcell.allocation.fast.compiler import compiled
from d2dcell.allocation.scaled import CAPACITY
from d2dcell_protocol.units import Floats, Ints

MOST_PASSES = 6


@compiled
def fill(rates: Floats, weights: Floats, budgets: Floats, k: int, assignment: Ints) -> None:
    """Put each unassigned pair on its best subchannel that still has a seat and room for it."""
    room, seats = np.full(len(budgets), CAPACITY), np.full(len(budgets), k)
    for j, i in enumerate(assignment):
        if i != UNASSIGNED:
            room[i] -= weights[i, j] / budgets[i]
            seats[i] -= 1
    vacant = np.empty(len(budgets), np.intp)
    vacancies = 0
    for i in range(len(budgets)):
        vacant[vacancies] = i
        vacancies += seats[i] > 0 and budgets[i] > 0
    for j in range(len(assignment)):
        best, best_rate = UNASSIGNED, 0.0
        for i in vacant[: vacancies if assignment[j] == UNASSIGNED else 0]:
            if weights[i, j] / budgets[i] <= room[i] and seats[i] and rates[i, j] > best_rate:
                best, best_rate = i, rates[i, j]
        if best != UNASSIGNED:
            assignment[j] = best
            room[best] -= weights[best, j] / budgets[best]
            seats[best] -= 1


@compiled
def exchange(rates: Floats, weights: Floats, budgets: Floats, k: int, assignment: Ints) -> None:
    """Drop the pairs that do not fit, then let each pair in turn make its best move.

    It may take a free seat, or that of another pair, which gets its old one if it can use it.
    """
    load, seats = np.zeros(len(budgets)), np.zeros(len(budgets))
    earned = np.zeros(len(assignment))

    def fits(subchannel: int, weight: float) -> bool:
        return bool(load[subchannel] + weight / budgets[subchannel] <= CAPACITY)

    def move(pair: int, new: int) -> None:
        old = assignment[pair]
        if old != UNASSIGNED:
            load[old] -= weights[old, pair] / budgets[old]
            seats[old] -= 1
        assignment[pair], earned[pair] = new, 0.0
        if new != UNASSIGNED:
            load[new] += weights[new, pair] / budgets[new]
            seats[new] += 1
            earned[pair] = rates[new, pair]

    for j, i in enumerate(assignment):
        assignment[j] = UNASSIGNED
        if i != UNASSIGNED and seats[i] < k and fits(i, weights[i, j]):
            move(j, i)
    for _ in range(MOST_PASSES):
        moves = 0
        for j, here in enumerate(assignment):
            # A move's value is j's new rate, less what the pair that it ousts loses.
            best, there, ousted, refuge = earned[j] * (1 + 1e-9), here, UNASSIGNED, UNASSIGNED
            for i, budget in enumerate(budgets):
                if (rates[i, j] > best) & (seats[i] < k) & (budget > 0) & fits(i, weights[i, j]):
                    best, there = rates[i, j], i
            for other, i in enumerate(assignment):
                if (i == UNASSIGNED) | (i == here) or rates[i, j] == 0:
                    continue
                value, back = rates[i, j] - earned[other], UNASSIGNED
                if here != UNASSIGNED:
                    extra = weights[here, other] - weights[here, j]
                    if (rates[here, other] > 0) & fits(here, extra):
                        value, back = value + rates[here, other], here
                if (value > best) & fits(i, weights[i, j] - weights[i, other]):
                    best, there, ousted, refuge = value, i, other, back
            if there != here:
                moves += 1
                move(j, there)
                if ousted != UNASSIGNED:
                    move(ousted, refuge)
        if not moves:
            break
