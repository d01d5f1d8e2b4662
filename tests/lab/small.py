"""Settings that run in milliseconds, and a user's algorithms."""

import json
import os
from pathlib import Path

import numpy as np

from d2dcell.allocation.rpa import rpa
from d2dcell.lab.drop_result import DropResult
from d2dcell_protocol.metrics import Totals

SMALL = {"subchannels": 4, "pairs": 6, "samples": 200, "drops": 3, "slots": 4}
# A scheduler with memory: it serves nobody in every PERIOD-th of its calls.
PERIODIC_SCHEDULER = """
import d2dcell

class Periodic:
    calls = 0

    def __call__(self, problem):
        Periodic.calls += 1
        rates = problem.rates * (Periodic.calls % PERIOD > 0)
        return d2dcell.solve(rates, problem.weights, problem.budgets, problem.k)
"""


def in_a_notebook(code):
    exec(code, namespace := {"__name__": "__main__"})
    return namespace


def counted(problem):
    """RPA, which notes its process in $CALLS, and prints as a user's algorithm might."""
    print("solving")
    with Path(os.environ["CALLS"]).open("a") as calls:
        calls.write(f"{os.getpid()} {os.environ.get('OPENBLAS_NUM_THREADS')}\n")
    return rpa(problem)


def interrupted(problem):
    """`counted`, until call number $STOP_AT."""
    if len(calls()) == int(os.environ.get("STOP_AT", "-1")):
        raise KeyboardInterrupt
    return counted(problem)


def crowding(problem):
    return np.zeros(problem.rates.shape[1], dtype=int)


def calls():
    """The process and its BLAS threads, for each call so far."""
    path = Path(os.environ["CALLS"])
    return [tuple(line.split()) for line in path.read_text().splitlines()] if path.exists() else []


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def main_metrics(row):
    return [row[name] for name in ("sum_rate_bps_hz", "throughput_bps_hz", "d2d_transmissions")]


def drops_with(throughputs):
    """Made-up drops of one slot each."""
    return [DropResult(Totals({"delivered": value, "slots": 1})) for value in throughputs]


def senders(slot):
    return np.count_nonzero(slot.rates)
