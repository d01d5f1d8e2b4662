"""A scheduler of your own. From this folder: d2dcell simulate --algorithm greedy:greedy"""

import numpy as np

from d2dcell import Problem


def greedy(problem: Problem) -> list[int | None]:
    """Take the highest rate that still fits, again and again."""
    subchannels, pairs = problem.rates.shape
    assignment: list[int | None] = [None] * pairs
    remaining_budget, free_places = problem.budgets.copy(), [problem.k] * subchannels
    candidates = np.argwhere(problem.usable).tolist()
    candidates.sort(key=lambda entry: problem.rates[entry[0], entry[1]], reverse=True)
    for i, j in candidates:
        fits = free_places[i] > 0 and problem.weights[i, j] <= remaining_budget[i]
        if assignment[j] is None and fits:
            assignment[j] = i
            remaining_budget[i] -= problem.weights[i, j]
            free_places[i] -= 1
    return assignment
