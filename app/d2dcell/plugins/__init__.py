"""Users' schedulers and metrics: fixed as they are now, and started afresh for each drop."""

from .scheduler import SchedulerFactory, located
from .user_function import UserFunction, name_of, user_traceback

__all__ = ["SchedulerFactory", "UserFunction", "located", "name_of", "user_traceback"]
