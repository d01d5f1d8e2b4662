"""Users' algorithms for `--algorithm`, some of which misbehave."""

import os
import signal
import subprocess
import time
from pathlib import Path

from d2dcell import Decision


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


def cutting(problem):
    """Waits for the gate, and then cuts the one pair's power if it allows that."""
    while not Path(os.environ["GATE"]).exists():
        time.sleep(0.01)
    return Decision([0], power_dbm=-3 if problem.can_cut_power is None else 0)


def external(problem):
    """Waits for a program that takes far too long, and leaves its process id in the gate."""
    with subprocess.Popen(["sleep", "100"]) as program:
        Path(os.environ["GATE"]).write_text(str(program.pid))
