"""Packets with deadlines: a scenario's `[traffic]` table, and the transmitters' queues."""

from .arrivals import Traffic
from .queues import Queues

__all__ = ["Queues", "Traffic"]
