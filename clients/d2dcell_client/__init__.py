"""The device side of d2dcell: a typed client, D2D receivers, and a fleet of them on an air."""

from .client import AsyncClient, Client
from .drx import Drx, Statistics
from .errors import Refused, StationError, Unreachable
from .fleet import Fleet
from .scenario import Scenario

__all__ = [
    "AsyncClient",
    "Client",
    "Drx",
    "Fleet",
    "Refused",
    "Scenario",
    "StationError",
    "Statistics",
    "Unreachable",
]
