"""Warnings about a scenario, which a sweep would otherwise repeat for every run and drop."""

import logging
from functools import cache


@cache
def warn_once(message: str) -> None:
    """Logs a warning, unless this process has logged the same one before."""
    logging.getLogger("d2dcell").warning("%s", message)
