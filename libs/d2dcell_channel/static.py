"""The channel of Section IV: a drop fixes the positions, and all else is drawn for each slot.

In a propagation model that has a line of sight, the drop fixes that too.
"""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from d2dcell_channel.draws import in_blocks, normal
from d2dcell_channel.emulated_cell import EmulatedCell
from d2dcell_channel.geometric_statistics import GeometricStatistics
from d2dcell_channel.geometry import Positions, squared_length
from d2dcell_channel.model import ChannelModel, DevicePositions, Gains, pair_names
from d2dcell_channel.propagation.model import LinkParameters, PropagationModel, shadowed_rayleigh
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats, Ints

# The kinds of link. Each has its own streams for line of sight, so the numbers must not change.
_CU_TO_STATION, _DTX_TO_STATION, _DTX_TO_DRX, _CU_TO_DRX, _BETWEEN_PAIRS = range(5)

# The gains of a drop's first slots are kept for the runs at other K, up to these limits.
_MAX_KEPT_SLOTS = 256
_MAX_KEPT_GAINS = 2_000_000


class StaticChannelModel(ChannelModel):
    """Devices stand still, and every link has new shadowing and fading on every subchannel."""

    def __init__(self, cell: EmulatedCell, pairs: int) -> None:
        self._cell = cell
        any_k = replace(cell.radio, max_pairs_per_subchannel=1)
        own_cell = replace(cell, radio=any_k, recorded_at_station=None, recorded_at_drx=None)
        self._links = _shared_links(own_cell, pairs, tuple(cell.geometry.user_model_labels()))
        self.pairs = pair_names(pairs)
        self.at_station = cell.background_at_station()
        self.at_drx = cell.background_at_drxs(self._links.positions.drxs_m)
        self._partner_fading = in_blocks(self._draw_partners, 3 * pairs * cell.max_partners(pairs))

    def positions(self, slot: int) -> DevicePositions:
        return self._links.positions

    def gains(self, slot: int, placement: Ints | None = None) -> Gains:
        gains, cu_to_drx_fading = self._links.gains_and_cu_fading(slot)
        if placement is None:
            return gains
        # Fading is independent and alike on all links, so a subchannel's draw serves any CU.
        return replace(
            gains,
            cu_to_station=self.cu_gains(slot)[placement, np.arange(len(placement))],
            cu_to_drx=self._links.path_gains.cu_to_drx[placement] * cu_to_drx_fading,
        )

    def cu_gains(self, slot: int) -> Floats:
        gains = self._links.cu_gains(slot)
        # On its own subchannel, a CU has the gain that it would have without placing.
        np.fill_diagonal(gains, self.gains(slot).cu_to_station)
        return gains

    def gains_between_pairs(self, slot: int) -> Floats:
        return self._links.gains_between_pairs(slot)

    def statistics(self, slot: int) -> GeometricStatistics:
        return self._statistics

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        """A link's fading is indexed by its receiver and its rank there, strongest first."""
        fading = self._partner_fading(slot)[: partners.shape[1]].take(receivers, axis=1)
        unfaded_mw = self._statistics.strongest_first_mw(receivers, partners, power_ratios)
        received_mw: Floats = np.vecdot(unfaded_mw, fading.T)
        return received_mw

    @cached_property
    def _statistics(self) -> GeometricStatistics:
        cell = self._cell
        unfaded_mw = cell.radio.d2d_power_mw * self._links.path_gains_between_pairs()
        return GeometricStatistics(unfaded_mw, cell.partner_fading(len(self.pairs)), self.at_drx)

    def _draw_partners(self, slots: range) -> list[Floats]:
        cell, pairs = self._cell, len(self.pairs)
        shape = cell.max_partners(pairs), pairs
        purpose = Stream.PARTNER_FADING
        return list(_fading(cell.streams, purpose, slots, cell.d2d_shadowing_db, *shape))


class _StaticLinks:
    """The positions and the gains of the cell's own links, which do not depend on K.

    Attributes:
        path_gains: The gains before shadowing and fading. They broadcast to a slot's shapes.
        gains_and_cu_fading: From a slot to its gains, and the fading within its `cu_to_drx`.
        cu_gains: From a slot to each CU's gain on the other CUs' subchannels.
        gains_between_pairs: From a slot to `ChannelModel.gains_between_pairs`.
    """

    def __init__(self, cell: EmulatedCell, pairs: int) -> None:
        self._cell, subchannels = cell, cell.radio.subchannels
        self.positions = cell.drop_devices(pairs)
        cus_m, dtxs_m, drxs_m = self.positions.cus_m, self.positions.dtxs_m, self.positions.drxs_m
        cus = self._parameters(cell.to_station, cus_m, _CU_TO_STATION)
        dtxs = self._parameters(cell.to_station, dtxs_m, _DTX_TO_STATION)
        cu_to_drx = [
            self._parameters(cell.to_drx, cu_m - drxs_m, _CU_TO_DRX, cu).path_gain
            for cu, cu_m in enumerate(cus_m)
        ]
        self.path_gains = Gains(
            cu_to_station=cus.path_gain,
            dtx_to_station=dtxs.path_gain,
            dtx_to_drx=self._parameters(cell.to_drx, dtxs_m - drxs_m, _DTX_TO_DRX).path_gain,
            cu_to_drx=np.array(cu_to_drx),
        )

        # Each link's σ, in the order of a slot's draws: the CUs, and then for each pair and
        # subchannel its link to the station, its own link and the link from the CU.
        self._cu_shadowing_db = np.full(subchannels, cus.shadowing_db)
        by_pair_db = np.full((pairs, subchannels, 3), cell.d2d_shadowing_db)
        by_pair_db[..., 0] = np.reshape(dtxs.shadowing_db, (-1, 1))
        self._shadowing_db = np.append(self._cu_shadowing_db, by_pair_db)

        links = by_pair_db.size
        kept_slots = min(_MAX_KEPT_GAINS // (2 * links), _MAX_KEPT_SLOTS)
        self.gains_and_cu_fading = in_blocks(self._draw_gains, 3 * links, kept_slots)
        self.cu_gains = in_blocks(self._draw_cu_gains, 3 * subchannels**2)
        self.gains_between_pairs = in_blocks(self._draw_between_pairs, 3 * subchannels * pairs**2)

    def path_gains_between_pairs(self) -> Floats:
        """Shaped (DRxs, DTxs)."""
        dtxs_m, drxs_m = self.positions.dtxs_m, self.positions.drxs_m
        rows = [
            self._parameters(self._cell.to_drx, dtxs_m - drx_m, _BETWEEN_PAIRS, drx).path_gain
            for drx, drx_m in enumerate(drxs_m)
        ]
        return np.array(rows)

    @cached_property
    def _between_pairs(self) -> Floats:
        """Kept only for full CSI, since thousands of pairs make it large."""
        return self.path_gains_between_pairs()

    def _parameters(
        self, propagation: PropagationModel, offsets_m: Positions, *stream_index: int
    ) -> LinkParameters:
        """Of a row of links. A longer row keeps the line-of-sight states of a shorter one."""
        squared_m2, streams = squared_length(offsets_m), self._cell.streams
        if not propagation.has_los_state:
            return propagation.parameters(squared_m2)
        los_rng = streams.generator(Stream.LINE_OF_SIGHT, 0, *stream_index)
        blockage_rng = streams.generator(Stream.LINE_OF_SIGHT, 1, *stream_index)
        count = len(offsets_m)
        return propagation.parameters(
            squared_m2, los_rng.random(count), blockage_rng.normal(size=count)
        )

    def _draw_gains(self, slots: range) -> list[tuple[Gains, Floats]]:
        streams, subchannels = self._cell.streams, self._cell.radio.subchannels
        fading = _fading(streams, Stream.GAINS, slots, self._shadowing_db, len(self._shadowing_db))
        by_pair = fading[:, subchannels:].reshape(len(slots), -1, subchannels, 3)
        dtx_to_station, dtx_to_drx, cu_to_drx = by_pair.transpose(3, 0, 2, 1)
        path_gains = self.path_gains
        gains = map(
            Gains,
            path_gains.cu_to_station * fading[:, :subchannels],
            path_gains.dtx_to_station * dtx_to_station,
            path_gains.dtx_to_drx * dtx_to_drx,
            path_gains.cu_to_drx * cu_to_drx,
        )
        return list(zip(gains, cu_to_drx, strict=True))

    def _draw_cu_gains(self, slots: range) -> list[Floats]:
        streams, count = self._cell.streams, self._cell.radio.subchannels
        shadowing_db = self._cu_shadowing_db[:, None]
        fading = _fading(streams, Stream.OTHER_SUBCHANNELS, slots, shadowing_db, count, count)
        return list(self.path_gains.cu_to_station[:, None] * fading)

    def _draw_between_pairs(self, slots: range) -> list[Floats]:
        cell = self._cell
        shape = cell.radio.subchannels, *self._between_pairs.shape
        fading = _fading(cell.streams, Stream.BETWEEN_PAIRS, slots, cell.d2d_shadowing_db, *shape)
        return list(fading * self._between_pairs)


@lru_cache(maxsize=1)
def _shared_links(cell: EmulatedCell, pairs: int, user_model_labels: Hashable) -> _StaticLinks:
    """The same object for successive runs on one drop, unless a user's path loss has changed."""
    return _StaticLinks(cell, pairs)


def _fading(
    streams: RandomStreams, purpose: Stream, slots: range, shadowing_db: Floats | float, *shape: int
) -> Floats:
    """Shadowing times Rayleigh fading, shaped (slots, *shape)."""
    return shadowed_rayleigh(normal(streams, purpose, slots, *shape, 3), shadowing_db)
