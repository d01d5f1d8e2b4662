"""Users' algorithms that misbehave, for `serve --algorithm`."""

import os
import subprocess
import time
from pathlib import Path


def moody(problem):
    """Its mood is the number of subchannels."""
    mood = len(problem.budgets)
    if mood == 2:
        raise RuntimeError("out of ideas \ud800")
    if mood == 3:
        return [0] * problem.rates.shape[1]  # over any budget
    if mood == 4:
        os._exit(1)
    while mood == 10 and not Path(os.environ["GATE"]).exists():
        time.sleep(0.01)
    return [None] * problem.rates.shape[1]


def external(problem):
    """Waits for a program that takes far too long, and leaves its process id in the gate."""
    with subprocess.Popen(["sleep", "100"]) as program:
        Path(os.environ["GATE"]).write_text(str(program.pid))
