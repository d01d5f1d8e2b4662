"""An algorithm of your own. From this folder: d2dcell simulate --algorithm greedy:greedy"""

import numpy as np

from d2dcell.allocation import Problem


def greedy(problem: Problem) -> list[int | None]:
    """Take the highest rate that still fits, again and again."""
    subchannels, pairs = problem.rates.shape
    assignment: list[int | None] = [None] * pairs
    room, seats = problem.budgets.copy(), [problem.k] * subchannels
    for i, j in sorted(np.argwhere(problem.usable).tolist(), key=lambda ij: -problem.rates[*ij]):
        if assignment[j] is None and seats[i] > 0 and problem.weights[i, j] <= room[i]:
            assignment[j] = i
            room[i] -= problem.weights[i, j]
            seats[i] -= 1
    return assignment
