"""A long wait says what it is for."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_S = 1.5
_told: set[str] = set()


@contextmanager
def announced(activity: str) -> Iterator[None]:
    """Logs `activity` if the block is slow, once in a process."""

    def tell() -> None:
        if activity not in _told:
            _told.add(activity)
            logging.getLogger("d2dcell").info("%s ...", activity)

    timer = threading.Timer(_PATIENCE_S, tell)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
