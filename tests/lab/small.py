"""Settings that play in milliseconds, and a user's algorithms."""

import os
from pathlib import Path

import numpy as np

from d2dcell.allocation.rpa import rpa

SMALL = {"subchannels": 4, "pairs": 6, "samples": 200, "drops": 3, "slots": 4}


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
