"""Users' schedulers, to be named as `tests.cli.schedulers:NAME`."""

import os
import pickle
from dataclasses import replace

import numpy as np

from d2dcell import Decision, solve


def cutting(problem):
    """Cuts powers by an amount that changes with the slot, and records each problem on request."""
    if path := os.environ.get("PROBLEMS_FILE"):
        with open(path, "ab") as file:  # noqa: PTH123
            pickle.dump(problem, file)
    cuts_db = (np.arange(len(problem.pairs)) + problem.slot) % 4 * 2.0
    weights = problem.weights / 10 ** (cuts_db / 10)
    assignment = solve(problem.rates, weights, problem.budgets, problem.k).assignment
    return Decision(assignment, power_dbm=problem.max_power_dbm - cuts_db)


class Patient:
    """Favours the pairs that have waited, and insists on one call a slot."""

    def __init__(self, gain):
        self.gain, self.calls, self.waited = gain, 0, 0

    def __call__(self, problem):
        self.calls += 1
        print("call", self.calls)
        assert problem.slot == self.calls
        if problem.last:
            self.waited = (self.waited + 1) * (problem.last.rate == 0)
        return cutting(replace(problem, rates=problem.rates * (1 + self.gain * self.waited)))


patient = Patient(gain=1)
