"""A user's own scheduler: its code as it is now, started afresh for each drop."""

from .scheduler import Scheduler, located, name_of

__all__ = ["Scheduler", "located", "name_of"]
