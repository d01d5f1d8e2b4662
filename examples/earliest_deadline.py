"""Earliest deadline first, for a scenario with `[traffic]`. From this folder:

d2dcell simulate --algorithm rpa,earliest_deadline:earliest_deadline --set traffic.deadline_ms=20
"""

import numpy as np

from d2dcell import Problem


def earliest_deadline(problem: Problem) -> np.ndarray:
    """The pair whose oldest packet is due first takes the best subchannel that it still fits."""
    if problem.slots_to_deadline is None:
        raise ValueError("there are no deadlines: add [traffic] to the scenario")
    subchannels, pairs = problem.rates.shape
    assignment = np.full(pairs, -1)
    remaining_budget, free_places = problem.budgets.copy(), np.full(subchannels, problem.k)
    usable = problem.usable  # a pair with an empty queue has a rate of 0, so it is never usable
    for j in np.argsort(problem.slots_to_deadline, kind="stable"):
        fits = usable[:, j] & (free_places > 0) & (problem.weights[:, j] <= remaining_budget)
        if fits.any():
            i = np.argmax(problem.rates[:, j] * fits)
            assignment[j] = i
            remaining_budget[i] -= problem.weights[i, j]
            free_places[i] -= 1
    return assignment
