"""Where a drop's nodes are at any time. Node 0 is the station, which stands at the origin."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from d2dcell_channel.geometry import Positions
from d2dcell_channel.model import DevicePositions
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats, Ints, Mask

STATION = np.zeros(1, np.intp)


class Nodes(NamedTuple):
    """The node in each role. One node may be the CU of several subchannels."""

    cus: Ints
    dtxs: Ints
    drxs: Ints

    @classmethod
    def in_order(cls, cus: int, pairs: int) -> "Nodes":
        return cls(*np.split(np.arange(1, 1 + cus + 2 * pairs), [cus, cus + pairs]))

    @property
    def size(self) -> int:
        return 1 + int(np.concatenate(self).max())


class NodeStates(NamedTuple):
    """Every node at one time."""

    positions_m: Positions
    travelled_m: Floats  # along its way so far, which shadowing and line of sight follow
    doppler_m: Floats  # what fading follows: the same, unless the node is held in place
    present: Mask

    @property
    def places_m(self) -> Positions:
        """The former name."""
        return self.positions_m


Moment = NodeStates  # the former name


class Mobility(ABC):
    nodes: Nodes
    speed_m_s: float  # that of the faster nodes, which says how often statistics are renewed

    @abstractmethod
    def at(self, time_s: float) -> NodeStates:
        """Time counts from the drop's first slot."""

    def check_slots(self, slots: int) -> None:  # noqa: B027
        """Raises a ValueError if the movements end before so many slots are played."""


class RandomDirection(Mobility):
    """Straight lines at one speed, reflected at the cell's edge, which keeps a drop uniform.

    A pair travels as one, and turns early enough that neither end leaves the cell.
    """

    def __init__(
        self, drop: DevicePositions, radius_m: float, speed_m_s: float, streams: RandomStreams
    ) -> None:
        cus, pairs = len(drop.cus_m), len(drop.drxs_m)
        self.nodes, self.speed_m_s = Nodes.in_order(cus, pairs), speed_m_s
        links_m = drop.dtxs_m - drop.drxs_m
        self._half_links_m = links_m / np.maximum(abs(links_m) / radius_m, 1) / 2
        rooms_m = radius_m - np.concatenate([np.zeros(cus), abs(self._half_links_m)])
        turns = [
            streams.generator(Stream.HEADINGS, role).random(n)
            for role, n in enumerate([cus, pairs])
        ]
        self._headings = np.exp(2j * np.pi * np.concatenate(turns))

        # Seen along its heading, each runs a chord from −half to +half, `aside` of the centre.
        starts_m = np.concatenate([drop.cus_m, drop.drxs_m]) * rooms_m / radius_m / self._headings
        self._aside_m, self._start_m = starts_m.imag, starts_m.real
        self._half_m = np.sqrt(rooms_m**2 - self._aside_m**2)
        self._turn = 2 * np.arctan2(self._aside_m, self._half_m) - np.pi
        self._present = np.ones(self.nodes.size, bool)

    def at(self, time_s: float) -> NodeStates:
        way_m = self.speed_m_s * time_s
        chords, along_m = np.divmod(self._start_m + self._half_m + way_m, 2 * self._half_m)
        headings = self._headings * np.exp(1j * self._turn * chords)
        positions_m = headings * (along_m - self._half_m + 1j * self._aside_m)
        cus_m, pairs_m = positions_m[: len(self.nodes.cus)], positions_m[len(self.nodes.cus) :]
        travelled_m = np.full(len(self._present), way_m)
        travelled_m[0] = 0
        ends_m = pairs_m + self._half_links_m, pairs_m - self._half_links_m
        return NodeStates(
            np.concatenate([[0j], cus_m, *ends_m]), travelled_m, travelled_m, self._present
        )
