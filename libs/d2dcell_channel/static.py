"""The air of Section IV: a drop fixes positions, and all else is drawn afresh each slot.

In a model that has a line of sight, the drop fixes that too.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from d2dcell_channel.draws import in_blocks, normal
from d2dcell_channel.emulated_cell import EmulatedCell
from d2dcell_channel.geometric_statistics import GeometricStatistics
from d2dcell_channel.geometry import Positions, squared
from d2dcell_channel.model import ChannelModel, DevicePositions, Gains, pair_names
from d2dcell_channel.propagation.model import Path, PropagationModel, faded
from d2dcell_channel.streams import Stream
from d2dcell_protocol.units import Floats, Ints


class StaticChannelModel(ChannelModel):
    def __init__(self, cell: EmulatedCell, places: DevicePositions) -> None:
        self._cell, self._places = cell, places
        cus_m, dtxs_m, drxs_m = places.cus_m, places.dtxs_m, places.drxs_m
        subchannels, pairs = len(cus_m), len(drxs_m)
        self.pairs = pair_names(pairs)
        self.at_station, self.at_drx = cell.at_station(), cell.at_drxs(drxs_m)

        cus, dtxs = self._path(cell.to_station, cus_m, 0), self._path(cell.to_station, dtxs_m, 1)
        from_cus = [self._path(cell.to_drx, at_m - drxs_m, 3, i) for i, at_m in enumerate(cus_m)]
        self._paths = Gains(
            cu_to_station=cus.gain,
            dtx_to_station=dtxs.gain,
            dtx_to_drx=self._path(cell.to_drx, dtxs_m - drxs_m, 2).gain,
            cu_to_drx=np.array([path.gain for path in from_cus]),
        )
        # Each link's σ, in the order of a slot's draws.
        self._cu_shadowing_db = np.full(subchannels, cus.shadowing_db)
        by_pair_db = np.full((pairs, subchannels, 3), cell.d2d_shadowing_db)
        by_pair_db[..., 0] = np.reshape(dtxs.shadowing_db, (-1, 1))
        self._shadowing_db = np.append(self._cu_shadowing_db, by_pair_db)

        self._gains = in_blocks(self._draw_gains, 9 * pairs * subchannels)
        self._cu_gains = in_blocks(self._draw_cu_gains, 3 * subchannels**2)
        self._partners = in_blocks(self._draw_partners, 3 * pairs * cell.ranks(pairs))
        self._between_pairs = in_blocks(self._draw_between_pairs, 3 * subchannels * pairs**2)

    def positions(self, slot: int) -> DevicePositions:
        return self._places

    def gains(self, slot: int, cus: Ints | None = None) -> Gains:
        gains, from_cu_fading = self._gains(slot)
        if cus is None:
            return gains
        # Every link fades alike and on its own, so the subchannel's draw serves whoever is on it.
        return replace(
            gains,
            cu_to_station=self.cu_gains(slot)[cus, np.arange(len(cus))],
            cu_to_drx=self._paths.cu_to_drx[cus] * from_cu_fading,
        )

    def cu_gains(self, slot: int) -> Floats:
        gains = self._cu_gains(slot)
        np.fill_diagonal(gains, self.gains(slot).cu_to_station)  # as if nobody were placed
        return gains

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        """A link's fading is indexed by its receiver and its rank there, strongest first."""
        fading = self._partners(slot)[: partners.shape[1], receivers]
        means_mw = self._nearby.strongest_first_mw(receivers, partners, power_ratios)
        received: Floats = np.vecdot(means_mw, fading.T)
        return received

    def gains_between_pairs(self, slot: int) -> Floats:
        return self._between_pairs(slot)

    def statistics(self, slot: int) -> GeometricStatistics:
        return self._nearby

    def _path(self, channel: PropagationModel, offsets_m: Positions, *row: int) -> Path:
        """A row of links. A longer one keeps the sights of a shorter."""
        if not channel.sighted:
            return channel.path(squared(offsets_m), 0, 0)
        sights, obstacles = (
            self._cell.streams.generator(Stream.LINE_OF_SIGHT, n, *row) for n in range(2)
        )
        count = len(offsets_m)
        return channel.path(squared(offsets_m), sights.random(count), obstacles.normal(size=count))

    def _fading(self, purpose: Stream, slots: range, db: Floats | float, *shape: int) -> Floats:
        return faded(normal(self._cell.streams, purpose, slots, *shape, 3), db)

    def _draw_gains(self, slots: range) -> list[tuple[Gains, Floats]]:
        """Each slot's gains, and the fading from the CUs to the DRxs."""
        subchannels, path = self._cell.radio.subchannels, self._paths
        drawn = self._fading(Stream.GAINS, slots, self._shadowing_db, len(self._shadowing_db))
        to_station, direct, from_cus = (
            drawn[:, subchannels:].reshape(len(slots), -1, subchannels, 3).transpose(3, 0, 2, 1)
        )
        gains = map(
            Gains,
            path.cu_to_station * drawn[:, :subchannels],
            path.dtx_to_station * to_station,
            path.dtx_to_drx * direct,
            path.cu_to_drx * from_cus,
        )
        return list(zip(gains, from_cus, strict=True))

    def _draw_cu_gains(self, slots: range) -> list[Floats]:
        count, shadowing_db = self._cell.radio.subchannels, self._cu_shadowing_db[:, None]
        fading = self._fading(Stream.OTHER_SUBCHANNELS, slots, shadowing_db, count, count)
        return list(self._paths.cu_to_station[:, None] * fading)

    def _draw_partners(self, slots: range) -> list[Floats]:
        cell, pairs = self._cell, len(self.pairs)
        shape = cell.ranks(pairs), pairs
        return list(self._fading(Stream.PARTNER_FADING, slots, cell.d2d_shadowing_db, *shape))

    def _draw_between_pairs(self, slots: range) -> list[Floats]:
        cell, pairs = self._cell, len(self.pairs)
        shape = cell.radio.subchannels, pairs, pairs
        fading = self._fading(Stream.BETWEEN_PAIRS, slots, cell.d2d_shadowing_db, *shape)
        return list(fading * (self._nearby.means_mw[:, :-1] / cell.radio.d2d_power_mw))

    @cached_property
    def _nearby(self) -> GeometricStatistics:
        cell, places, pairs = self._cell, self._places, len(self.pairs)
        means_mw = np.zeros((pairs, pairs + 1))
        for j, drx_m in enumerate(places.drxs_m):
            path = self._path(cell.to_drx, places.dtxs_m - drx_m, 4, j)
            means_mw[j, :-1] = cell.radio.d2d_power_mw * path.gain
        return GeometricStatistics(means_mw, cell.partner_fading(pairs), self.at_drx)
