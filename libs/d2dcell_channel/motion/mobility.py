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
    """The number of the node in each role. One node may be the CU of several subchannels."""

    cus: Ints
    dtxs: Ints
    drxs: Ints

    @classmethod
    def in_order(cls, cus: int, pairs: int) -> "Nodes":
        """The CUs first, then the DTxs, and then the DRxs."""
        return cls(*np.split(np.arange(1, 1 + cus + 2 * pairs), [cus, cus + pairs]))

    @property
    def size(self) -> int:
        """The number of nodes, with the station."""
        return 1 + int(np.concatenate(self).max())


class NodeStates(NamedTuple):
    """Every node at one time. Each array is shaped (nodes,).

    Attributes:
        travelled_m: The length of its route so far, which shadowing and line of sight follow.
        doppler_m: The distance that fading follows. It is the same, except that a node which a
            file holds in place still fades as if it moved at `speed_kmh`.
        present: False where a positions file does not have the node at this time.
    """

    positions_m: Positions
    travelled_m: Floats
    doppler_m: Floats
    present: Mask


class Mobility(ABC):
    """A mobility model.

    Attributes:
        speed_m_s: The speed of the faster nodes. It sets how often statistics are renewed.
    """

    nodes: Nodes
    speed_m_s: float

    @abstractmethod
    def at(self, time_s: float) -> NodeStates:
        """The nodes at a time that counts from the drop's first slot."""

    def check_slots(self, slots: int) -> None:  # noqa: B027
        """Raises a ValueError if the movements end before so many slots have run."""


class RandomDirection(Mobility):
    """Straight lines at one speed, reflected at the cell's edge, which keeps a drop uniform.

    A pair moves as one. Its midpoint keeps to a disc that is smaller than the cell by half the
    pair's length, so neither end leaves the cell. No pair is longer than the cell's radius.
    """

    def __init__(
        self, start: DevicePositions, radius_m: float, speed_m_s: float, streams: RandomStreams
    ) -> None:
        cus, pairs = len(start.cus_m), len(start.drxs_m)
        self.nodes, self.speed_m_s = Nodes.in_order(cus, pairs), speed_m_s
        self._present = np.ones(self.nodes.size, bool)
        links_m = start.dtxs_m - start.drxs_m
        self._half_links_m = links_m / np.maximum(abs(links_m) / radius_m, 1) / 2

        # From here on, an array has an entry for each CU, and then one for each pair's midpoint.
        radii_m = radius_m - np.concatenate([np.zeros(cus), abs(self._half_links_m)])
        cu_turns = streams.generator(Stream.HEADINGS, 0).random(cus)
        pair_turns = streams.generator(Stream.HEADINGS, 1).random(pairs)
        self._headings = np.exp(2j * np.pi * np.concatenate([cu_turns, pair_turns]))

        # In a frame whose x axis is its heading, each runs along a chord of its disc. A
        # reflection leads to a chord of the same length, turned by a fixed angle.
        starts_m = np.concatenate([start.cus_m, start.drxs_m]) * radii_m / radius_m / self._headings
        self._start_x_m, self._y_m = starts_m.real, starts_m.imag
        self._half_chord_m = np.sqrt(radii_m**2 - self._y_m**2)
        self._turn_per_reflection = 2 * np.arctan2(self._y_m, self._half_chord_m) - np.pi

    def at(self, time_s: float) -> NodeStates:
        distance_m, half_chord_m = self.speed_m_s * time_s, self._half_chord_m
        reflections, along_m = np.divmod(
            self._start_x_m + half_chord_m + distance_m, 2 * half_chord_m
        )
        headings = self._headings * np.exp(1j * self._turn_per_reflection * reflections)
        points_m = headings * (along_m - half_chord_m + 1j * self._y_m)

        cus = len(self.nodes.cus)
        cus_m, midpoints_m = points_m[:cus], points_m[cus:]
        dtxs_m, drxs_m = midpoints_m + self._half_links_m, midpoints_m - self._half_links_m
        positions_m = np.concatenate([[0j], cus_m, dtxs_m, drxs_m])
        travelled_m = np.full(len(positions_m), distance_m)
        travelled_m[0] = 0  # the station
        return NodeStates(positions_m, travelled_m, travelled_m, self._present)
