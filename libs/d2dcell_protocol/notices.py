"""Tells the user what a long wait is for."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_DELAY_S = 1.5
_announced: set[str] = set()


@contextmanager
def announced(activity: str) -> Iterator[None]:
    """Logs `activity` if the block takes long. A process logs each activity only once."""

    def announce() -> None:
        if activity not in _announced:
            _announced.add(activity)
            logging.getLogger("d2dcell").info("%s ...", activity)

    timer = threading.Timer(_DELAY_S, announce)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
