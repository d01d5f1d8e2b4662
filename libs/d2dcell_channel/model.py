"""What an air is: the world between the antennas, which neither end can see whole."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from d2dcell_channel.arrays import Channel
from d2dcell_channel.geometry import Positions
from d2dcell_channel.statistics import InterferenceStatistics
from d2dcell_protocol.units import Floats, Ints, Mask, frozen

MAX_FULL_CSI_GAINS = 5_000_000  # 40 MB a slot, and enough for 27 subchannels and 400 pairs


@dataclass(frozen=True)
class RadioParameters:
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


@dataclass(frozen=True, eq=False)
class DevicePositions:
    """Where everybody is, about the station."""

    radius_m: float | None
    cus_m: Positions
    dtxs_m: Positions
    drxs_m: Positions
    absent_pairs: Mask | None = None  # they stand where they were last, or will first be


class BackgroundInterference(Protocol):
    """Interference from outside the cell at a set of receivers: I_j, or I_BS."""

    def samples_mw(self, receiver: int) -> Floats:
        """What a receiver has measured beforehand. All receivers have equally many."""

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        """What these receivers get in a slot, each listening on its subchannel."""


class ChannelModel(ABC):
    """One drop. Every method gives the same answer whenever it is asked."""

    pairs: tuple[str, ...]
    at_station: BackgroundInterference  # a receiver per subchannel, all with the same statistics
    at_drx: BackgroundInterference  # a receiver per pair
    delay_slots = 0  # from measuring a slot's gains to sending on its grant

    same_in_every_drop = False  # whether all drops of the seed have these very gains

    def check_slots(self, slots: int, drops: int = 1) -> None:  # noqa: B027
        """Raises a ValueError if the data cannot fill so many drops, from this one on."""

    def check_full_csi(self, subchannels: int) -> None:
        """Raises a ValueError if a slot has too many gains to show to a scheduler."""
        if (count := subchannels * len(self.pairs) ** 2) > MAX_FULL_CSI_GAINS:
            most_pairs = int((MAX_FULL_CSI_GAINS / subchannels) ** 0.5)
            raise ValueError(
                f'csi = "full" needs subchannels × pairs² = {count:,} gains a slot, and the limit '
                f"is {MAX_FULL_CSI_GAINS:,}: lower subchannels, or pairs to {most_pairs}"
            )

    def full_csi(self, slot: int, cus: Ints | None, order: Ints) -> Channel:
        """Every gain in the cell, read-only, with the pairs in the given order."""
        gains = self.gains(slot, cus)
        dtx_to_drx = self.gains_between_pairs(slot).take(order, 1).take(order, 2)
        own = np.arange(len(order))
        dtx_to_drx[:, own, own] = gains.dtx_to_drx[:, order]
        return Channel(
            cu_to_station=frozen(gains.cu_to_station.copy()),
            dtx_to_station=frozen(gains.dtx_to_station[:, order]),
            cu_to_drx=frozen(gains.cu_to_drx[:, order]),
            dtx_to_drx=frozen(dtx_to_drx),
        )

    def positions(self, slot: int) -> DevicePositions | None:
        """The positions, where there are any: the same object until somebody moves."""
        return None

    @abstractmethod
    def gains(self, slot: int, cus: Ints | None = None) -> Gains:
        """A slot's gains, with CU `cus[i]` on subchannel i, or by default CU i."""

    @abstractmethod
    def cu_gains(self, slot: int) -> Floats:
        """Every CU's gain to the station on every subchannel, shaped (CUs, subchannels)."""

    @abstractmethod
    def statistics(self, slot: int) -> InterferenceStatistics:
        """What the DRxs know of their interference: the same object until they renew it."""

    @abstractmethod
    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        """Σ I_jk at these DRxs, each on its subchannel, from its row of partners; -1 is nobody.

        `power_ratios` is each partner's power over the maximum, shaped like `partners`.
        """

    @abstractmethod
    def gains_between_pairs(self, slot: int) -> Floats:
        """g_jk(i), shaped (subchannels, DRxs, DTxs), for full CSI. The diagonal means nothing.

        These have the distribution of the gains behind `inter_d2d_mw`, but may be other draws.
        """


def pair_names(count: int) -> tuple[str, ...]:
    return tuple(f"p{number}" for number in range(1, count + 1))


def partners_of(subchannels: Ints) -> tuple[Ints, Ints]:
    """The pairs that have a subchannel, and for each a row of the others on it, padded with -1."""
    (pairs,) = (subchannels >= 0).nonzero()
    on = subchannels[pairs]
    order = on.argsort(kind="stable")
    grouped, sizes = on[order], np.bincount(on, minlength=1).tolist()
    seats = np.empty((len(sizes), max(*sizes, 1)), np.intp)
    seats.fill(-1)
    seats[grouped, np.arange(len(on)) - grouped.searchsorted(grouped)] = pairs[order]
    rows = seats.take(on, 0)
    return pairs, rows[rows != pairs[:, None]].reshape(len(on), seats.shape[1] - 1)


Radio, Background = RadioParameters, BackgroundInterference  # former names
