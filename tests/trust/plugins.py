"""Users' algorithms that misbehave, for `serve --algorithm`."""

import os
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
