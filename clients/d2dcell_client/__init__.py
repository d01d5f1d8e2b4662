"""The device side of d2dcell: a typed client, D2D receivers, and an emulated fleet of them."""

from .drx import Drx, Statistics
from .fleet import Fleet
from .http.client import AsyncClient, Client
from .http.errors import Refused, StationError, Unreachable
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
