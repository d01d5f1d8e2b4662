"""Users' algorithms for `--algorithm`, some of which misbehave."""

import os
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from d2dcell import solve


def misbehaving(problem):
    """The number of subchannels selects how it misbehaves."""
    mode = len(problem.budgets)
    if mode == 2:
        raise RuntimeError("out of ideas \ud800")
    if mode == 3:
        return [0] * problem.rates.shape[1]  # over any budget
    if mode == 4:
        os._exit(1)
    if mode == 5:
        os.kill(os.getpid(), signal.SIGKILL)
    while mode == 10 and not Path(os.environ["GATE"]).exists():
        time.sleep(0.01)
    return [None] * problem.rates.shape[1]


def external(problem):
    """Waits for a program that takes far too long, and leaves its process id in the gate."""
    with subprocess.Popen(["sleep", "100"]) as program:
        Path(os.environ["GATE"]).write_text(str(program.pid))


def nosy(problem):
    """Its choice turns on all that it is given beside the numbers."""
    nearness = -np.hypot(*(problem.positions_m.dtxs - problem.positions_m.cus[0]).T)
    weights = 2 + np.sin(1000 * nearness + problem.slot) + [p.endswith("1") for p in problem.pairs]
    if problem.last:
        weights = weights / (
            1 + problem.last.rate + problem.last.subchannel % 3 + problem.last.outage
        )
    return solve(problem.rates * weights, problem.weights, problem.budgets, problem.k)


class Patient:
    """Favours those who have waited, and insists on one call a slot."""

    def __init__(self, gain):
        self.gain, self.calls, self.waited = gain, 0, 0

    def __call__(self, problem):
        self.calls += 1
        print("call", self.calls)
        assert problem.slot == self.calls
        if problem.last:
            self.waited = (self.waited + 1) * (problem.last.rate == 0)
        return nosy(replace(problem, rates=problem.rates * (1 + self.gain * self.waited)))
