"""A user's own scheduler: its code as it is now, started afresh for each drop."""

from .scheduler import Scheduler, is_built_in, located, name_of

__all__ = ["Scheduler", "is_built_in", "located", "name_of"]
