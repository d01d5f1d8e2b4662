"""The interface of a scheduler that runs beside a fleet, in place of the station's algorithm."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol

from d2dcell_protocol import CellProblem


class Choice(NamedTuple):
    """A subchannel for each chosen pair, and the power of those that do not send at full power."""

    assignments: Mapping[str, int]
    power_dbm: Mapping[str, float] | None = None


Chooser = Callable[[CellProblem], Choice | Mapping[str, int]]
"""From a slot's problem to a choice. A plain mapping of subchannels means full power."""


class Controller(Protocol):
    """A scheduler whose choices the fleet asks the station to grant."""

    name: str

    def start(self) -> Chooser:
        """A chooser with fresh state. After a conflict, it may be shown the same slot again."""
