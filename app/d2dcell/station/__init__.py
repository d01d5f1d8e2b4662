"""A cell's rules, as pure functions of arrays. The live server and the simulator both call them."""

from .slot_problem import SlotProblem
from .state import StationState
from .station import Station

__all__ = ["SlotProblem", "Station", "StationState"]
