"""Settings that play in milliseconds, and a user's algorithms."""

import json
import os
from pathlib import Path

import numpy as np

from d2dcell.allocation.rpa import rpa

SMALL = {"subchannels": 4, "pairs": 6, "samples": 200, "drops": 3, "slots": 4}
# A scheduler with memory: it serves nobody in every PERIOD-th of its calls.
ROTA = """
import d2dcell

class Rota:
    calls = 0

    def __call__(self, problem):
        Rota.calls += 1
        rates = problem.rates * (Rota.calls % PERIOD > 0)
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


def figures(row):
    return [row[name] for name in ("sum_rate_bps_hz", "throughput_bps_hz", "d2d_transmissions")]
