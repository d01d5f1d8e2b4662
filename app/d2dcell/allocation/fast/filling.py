"""The last stage of `fast`: use any room that the shortlists could not."""

import numpy as np

from d2dcell.allocation.fast.compiler import compiled
from d2dcell.allocation.problem import UNASSIGNED, Floats, Indices
from d2dcell.allocation.scaled import CAPACITY


@compiled
def fill(rates: Floats, weights: Floats, budgets: Floats, k: int, assignment: Indices) -> None:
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
