"""The interface of a channel model: all that happens between the antennas in one drop."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from d2dcell_channel.arrays import Channel, unchecked_channel
from d2dcell_channel.geometry import Positions
from d2dcell_channel.statistics import InterferenceStatistics
from d2dcell_protocol.units import Floats, Ints, Mask, frozen

MAX_FULL_CSI_GAINS = 5_000_000  # 40 MB a slot, and enough for 27 subchannels and 400 pairs


@dataclass(frozen=True)
class RadioParameters:
    """The part of a cell's configuration that the channel depends on."""

    subchannels: int
    max_pairs_per_subchannel: int
    cu_power_mw: float
    d2d_power_mw: float


@dataclass(frozen=True)
class Gains:
    """One slot's linear power gains, apart from those between different pairs.

    Attributes:
        cu_to_station: h_bi(i), shaped (subchannels,).
        dtx_to_station: g_bj(i), shaped (subchannels, pairs).
        dtx_to_drx: h_jj(i), each pair's own link, shaped (subchannels, pairs).
        cu_to_drx: g_ji(i), shaped (subchannels, pairs).
    """

    cu_to_station: Floats
    dtx_to_station: Floats
    dtx_to_drx: Floats
    cu_to_drx: Floats


@dataclass(frozen=True, eq=False)
class DevicePositions:
    """Where the devices are, with the station at the origin.

    Attributes:
        radius_m: The cell's radius, if the devices keep to a disc.
        absent_pairs: Pairs that a positions file does not have at this time. They are shown where
            they were last, or will first be.
    """

    radius_m: float | None
    cus_m: Positions
    dtxs_m: Positions
    drxs_m: Positions
    absent_pairs: Mask | None = None


class BackgroundInterference(Protocol):
    """Interference from outside the cell at a set of receivers: I_j, or I_BS."""

    def samples_mw(self, receiver: int) -> Floats:
        """What a receiver has measured beforehand. All receivers have equally many samples."""

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        """What these receivers get in a slot, each on its entry of `subchannels`."""


class ChannelModel(ABC):
    """The channel of one drop. A slot's values are the same whenever they are asked for.

    Attributes:
        pairs: The pairs' names, in the order of every array here.
        at_station: Has a receiver for each subchannel, all with the same statistics.
        at_drx: Has a receiver for each pair.
        delay_slots: From measuring a slot's gains to sending on its grant.
        same_in_every_drop: Whether all drops of the seed have these very gains.
    """

    pairs: tuple[str, ...]
    at_station: BackgroundInterference
    at_drx: BackgroundInterference
    delay_slots = 0
    same_in_every_drop = False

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

    def full_csi(self, slot: int, placement: Ints | None, order: Ints) -> Channel:
        """Every gain in the cell, read-only, with the pairs in the given order."""
        gains = self.gains(slot, placement)
        dtx_to_drx = self.gains_between_pairs(slot).take(order, axis=1).take(order, axis=2)
        diagonal = np.arange(len(order))
        dtx_to_drx[:, diagonal, diagonal] = gains.dtx_to_drx[:, order]
        return unchecked_channel(
            cu_to_station=frozen(gains.cu_to_station.copy()),
            dtx_to_station=frozen(gains.dtx_to_station[:, order]),
            cu_to_drx=frozen(gains.cu_to_drx[:, order]),
            dtx_to_drx=frozen(dtx_to_drx),
        )

    def positions(self, slot: int) -> DevicePositions | None:
        """The positions, if the model has any. It is the same object until a device moves."""
        return None

    @abstractmethod
    def gains(self, slot: int, placement: Ints | None = None) -> Gains:
        """A slot's gains, with CU `placement[i]` on subchannel i, or by default CU i."""

    @abstractmethod
    def cu_gains(self, slot: int) -> Floats:
        """Every CU's gain to the station on every subchannel, shaped (CUs, subchannels)."""

    @abstractmethod
    def statistics(self, slot: int) -> InterferenceStatistics:
        """What the DRxs know of their interference. It is the same object until they renew it."""

    @abstractmethod
    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        """Σ_k I_jk, the interference from other pairs in the cell, shaped (receivers,).

        Args:
            subchannels: The subchannel that each receiver listens on, shaped (receivers,).
            receivers: The pairs whose DRxs listen, shaped (receivers,).
            partners: The pairs that interfere with each, as `partners_of` returns them.
            power_ratios: Each partner's power over the maximum, shaped like `partners`.
        """

    @abstractmethod
    def gains_between_pairs(self, slot: int) -> Floats:
        """g_jk(i), shaped (subchannels, DRxs, DTxs), for full CSI. The diagonal means nothing.

        These have the distribution of the gains behind `inter_d2d_mw`, but may be other draws.
        """


def pair_names(count: int) -> tuple[str, ...]:
    """p1, p2, and so on."""
    return tuple(f"p{number}" for number in range(1, count + 1))


def partners_of(subchannels: Ints) -> tuple[Ints, Ints]:
    """Who shares a subchannel with whom.

    Args:
        subchannels: Each pair's subchannel, or -1 for none.

    Returns:
        The pairs that have a subchannel, and for each a row of the other pairs on it, padded
        with -1.
    """
    (pairs,) = (subchannels >= 0).nonzero()
    used = subchannels[pairs]
    order = used.argsort(kind="stable")
    grouped = used[order]
    counts = np.bincount(used, minlength=1).tolist()

    # A row for each subchannel, which lists its pairs.
    members = np.full((len(counts), max(*counts, 1)), -1)
    members[grouped, np.arange(len(used)) - grouped.searchsorted(grouped)] = pairs[order]
    rows = members.take(used, axis=0)
    return pairs, rows[rows != pairs[:, None]].reshape(len(used), members.shape[1] - 1)
