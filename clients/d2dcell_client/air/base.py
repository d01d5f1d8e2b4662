"""What an air is: the world between the antennas, which neither end can see whole."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np

from d2dcell_protocol import Layout
from d2dcell_protocol.units import Floats, Ints

from ..drx import Statistics


@dataclass(frozen=True)
class Radio:
    """The part of a cell's configuration that the air depends on."""

    subchannels: int
    max_pairs_per_subchannel: int
    cu_power_mw: float
    d2d_power_mw: float


@dataclass(frozen=True)
class Gains:
    """One slot's linear power gains, shaped (subchannels,) or (subchannels, pairs)."""

    cu_to_station: Floats  # h_bi(i)
    dtx_to_station: Floats  # g_bj(i)
    dtx_to_drx: Floats  # h_jj(i)
    cu_to_drx: Floats  # g_ji(i)


class Stream(IntEnum):
    """The independent random streams of a drop. Renumbering one changes every seed's figures."""

    CU_POSITIONS = 0
    PAIR_POSITIONS = 1
    GAINS = 2
    PARTNER_FADING = 3
    PARTNER_SAMPLES = 4
    NEIGHBOUR_POSITIONS = 5
    NEIGHBOUR_SAMPLES = 6
    AT_STATION = 7
    AT_DRX = 8


@dataclass(frozen=True)
class Dice:
    """A drop's randomness, addressed by purpose and not by order of use.

    What one run draws therefore never shifts what another gets, so runs that differ in
    algorithm, K, q, policy or rounds are paired.
    """

    seed: int
    drop: int

    def stream(self, purpose: Stream, *index: int) -> np.random.Generator:
        key = (self.drop, purpose, *index)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


class Background(Protocol):
    """Interference from outside the cell at a set of receivers: I_j, or I_BS."""

    def samples_mw(self, receiver: int) -> Floats:
        """What a receiver has measured beforehand. All receivers have equally many."""

    def draw_mw(self, slot: int, subchannels: Ints) -> Floats:
        """What each receiver gets in a slot, listening on the given subchannel."""


class Air(ABC):
    """One drop. Every method gives the same answer whenever it is asked."""

    pairs: tuple[str, ...]
    layout: Layout
    at_station: Background  # a receiver per subchannel, all with the same statistics
    at_drx: Background  # a receiver per pair

    @abstractmethod
    def gains(self, slot: int) -> Gains:
        """The gains that the station and the DRxs measure in a slot."""

    @abstractmethod
    def statistics(self, pair: int) -> Sequence[Statistics]:
        """What a DRx knows of its interference: one per subchannel, or one for them all."""

    @abstractmethod
    def inter_d2d_mw(self, slot: int, subchannels: Ints) -> Floats:
        """Σ I_jk at each DRx, given each pair's subchannel, or -1 where it is silent."""
