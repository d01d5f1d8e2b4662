"""The channel of devices that move. Every slot is computed from its number alone."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from d2dcell_channel.emulated_cell import EmulatedCell
from d2dcell_channel.geometric_statistics import GeometricStatistics
from d2dcell_channel.geometry import Positions
from d2dcell_channel.model import (
    BackgroundInterference,
    ChannelModel,
    DevicePositions,
    Gains,
    pair_names,
)
from d2dcell_channel.motion.links import Links, NodeDraws, Phasors
from d2dcell_channel.motion.mobility import STATION, Mobility, NodeStates
from d2dcell_channel.motion.settings import Motion
from d2dcell_protocol.units import Floats, Ints

MAX_MOVING_PAIRS = 2_000
_LARGE_SCALE_UPDATE_M = 0.25  # how far devices move before path loss and shadowing are updated
_STATISTICS_UPDATE_M = 1.0  # how far they move before they renew their statistics of each other
_NEIGHBOUR_UPDATES_PER_RADIUS = 25  # how often they renew those of the neighbour cells
_MAX_CACHED_GAINS = 2_000_000


class MobileChannelModel(ChannelModel):
    """Shadowing follows the devices' routes, and fading follows their Doppler shifts.

    A DRx knows the path loss and line of sight from each DTx, but only the distribution of
    shadowing and fading. Its statistics hold for a period of slots, so they take each path gain at
    whichever end of the period has it higher.
    """

    def __init__(self, cell: EmulatedCell, motion: Motion, mobility: Mobility) -> None:
        self._cell, self._motion, self._mobility = cell, motion, mobility
        self._nodes = nodes = mobility.nodes
        self.pairs, self.delay_slots = pair_names(len(nodes.drxs)), motion.delay_slots
        if len(self.pairs) > MAX_MOVING_PAIRS:
            raise ValueError(f"[motion] takes at most {MAX_MOVING_PAIRS:,} pairs: ask for fewer")
        self._draws = NodeDraws(nodes, cell.streams, motion)
        self._subchannels = np.arange(len(nodes.cus))

        # The periods of the updates, in slots. Each is a multiple of the one before.
        slot_m = max(mobility.speed_m_s * motion.slot_ms / 1000, 1e-12)
        large_scale_m = min(_LARGE_SCALE_UPDATE_M, (motion.decorrelation_m or np.inf) / 40)
        neighbours_m = cell.geometry.radius_m / _NEIGHBOUR_UPDATES_PER_RADIUS
        self._large_scale_slots = _period(large_scale_m / slot_m, 1)
        self._statistics_slots = _period(_STATISTICS_UPDATE_M / slot_m, self._large_scale_slots)
        self._neighbour_slots = _period(neighbours_m / slot_m, self._statistics_slots)

        # A slot's gains are needed twice, `delay_slots` apart: to score a grant, and for reports.
        window = 2 * self.delay_slots + 2
        if window * (len(nodes.cus) + 10) * (len(self.pairs) + 100) > _MAX_CACHED_GAINS:
            window = 2
        self._states = lru_cache(window + 4)(self._compute_states)
        self._doppler = lru_cache(window)(self._compute_doppler)
        self._gains = lru_cache(window)(self._compute_gains)
        self._cu_gains = lru_cache(window)(self._compute_cu_gains)
        self._large_scale_gains = lru_cache(window)(self._compute_large_scale_gains)
        self._placed_gains = lru_cache(4)(self._compute_placed_gains)
        self._between_pairs = lru_cache(2)(self._compute_between_pairs)
        self._cu_to_drx_links = lru_cache(1)(self._compute_cu_to_drx_links)
        self._positions = lru_cache(2)(self._compute_positions)
        self._unfaded_mw = lru_cache(2)(self._compute_unfaded_mw)
        self._statistics = lru_cache(1)(self._compute_statistics)
        self._background = lru_cache(1)(self._compute_background)

        self.at_station = cell.background_at_station()
        self.at_drx = cell.background_at_drxs(self._drxs_m(0), self._drxs_m)

    def check_slots(self, slots: int, drops: int = 1) -> None:
        self._mobility.check_slots(slots)  # every drop starts at the same time

    def positions(self, slot: int) -> DevicePositions:
        return self._positions(slot if self._mobility.speed_m_s else 0)

    def gains(self, slot: int, placement: Ints | None = None) -> Gains:
        if placement is None:
            return self._gains(slot)
        return self._placed_gains(slot, tuple(placement.tolist()))

    def cu_gains(self, slot: int) -> Floats:
        return self._cu_gains(slot)

    def gains_between_pairs(self, slot: int) -> Floats:
        return self._between_pairs(slot)

    def statistics(self, slot: int) -> GeometricStatistics:
        return self._statistics(slot - slot % self._statistics_slots)

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        _, dtxs, drxs = self._nodes
        links = self._links_to_drxs(dtxs[partners], drxs[receivers, None], subchannels[:, None])
        large_scale = links.large_scale_gains(self._states(self._last_update(slot)))
        large_scale *= (partners >= 0) * power_ratios
        total: Floats = links.gains(large_scale, self._doppler(slot)).sum(axis=1)
        return self._cell.radio.d2d_power_mw * total

    # The nodes.

    def _compute_states(self, slot: float) -> NodeStates:
        return self._mobility.at(slot * self._motion.slot_ms / 1000)

    def _compute_doppler(self, slot: int) -> Phasors:
        self._mobility.check_slots(slot + 1 - self.delay_slots)
        return self._draws.doppler_phasors(self._states(slot))

    def _compute_positions(self, slot: int) -> DevicePositions:
        states, (cus, dtxs, drxs) = self._states(slot), self._nodes
        present = states.present
        return DevicePositions(
            radius_m=None if self._motion.file else self._cell.geometry.radius_m,
            cus_m=states.positions_m[cus],
            dtxs_m=states.positions_m[dtxs],
            drxs_m=states.positions_m[drxs],
            absent_pairs=None if present.all() else ~(present[dtxs] & present[drxs]),
        )

    def _drxs_m(self, slot: float) -> Positions:
        return self._states(slot).positions_m[self._nodes.drxs]

    # The links.

    def _links_to_station(self, sources: Ints, subchannels: Ints) -> Links:
        return Links(self._draws, self._cell.to_station, sources, STATION, subchannels)

    def _links_to_drxs(self, sources: Ints, drxs: Ints, subchannels: Ints) -> Links:
        return Links(self._draws, self._cell.to_drx, sources, drxs, subchannels)

    @cached_property
    def _links(self) -> list[Links]:
        """The links of each field of `Gains`, in the order of the fields."""
        (cus, dtxs, drxs), subchannels = self._nodes, self._subchannels
        return [
            self._links_to_station(cus, subchannels),
            self._links_to_station(dtxs, subchannels[:, None]),
            self._links_to_drxs(dtxs, drxs, subchannels[:, None]),
            self._compute_cu_to_drx_links(tuple(subchannels)),
        ]

    @cached_property
    def _cu_links_on_every_subchannel(self) -> Links:
        return self._links_to_station(self._nodes.cus[:, None], self._subchannels)

    @cached_property
    def _links_between_pairs(self) -> Links:
        """Shaped (DRxs, DTxs), for what does not depend on the subchannel."""
        _, dtxs, drxs = self._nodes
        return self._links_to_drxs(dtxs, drxs[:, None], self._subchannels[:1])

    def _compute_cu_to_drx_links(self, placement: tuple[int, ...]) -> Links:
        cus = self._nodes.cus[list(placement), None]
        return self._links_to_drxs(cus, self._nodes.drxs, self._subchannels[:, None])

    # The gains.

    def _last_update(self, slot: int) -> int:
        """The slot whose path loss and shadowing still hold in this one."""
        return slot - slot % self._large_scale_slots

    def _compute_large_scale_gains(self, slot: int) -> list[Floats]:
        return [links.large_scale_gains(self._states(slot)) for links in self._links]

    def _compute_gains(self, slot: int) -> Gains:
        doppler = self._doppler(slot)
        fields = zip(self._links, self._large_scale_gains(self._last_update(slot)), strict=True)
        return Gains(*(links.gains(large_scale, doppler) for links, large_scale in fields))

    def _compute_cu_gains(self, slot: int) -> Floats:
        cu_to_station, *_ = self._large_scale_gains(self._last_update(slot))
        return self._cu_links_on_every_subchannel.gains(cu_to_station[:, None], self._doppler(slot))

    def _compute_placed_gains(self, slot: int, placement: tuple[int, ...]) -> Gains:
        *_, cu_to_drx = self._large_scale_gains(self._last_update(slot))
        links = self._cu_to_drx_links(placement)
        return replace(
            self._gains(slot),
            cu_to_station=self.cu_gains(slot)[placement, self._subchannels],
            cu_to_drx=links.gains(cu_to_drx.take(placement, axis=0), self._doppler(slot)),
        )

    def _compute_between_pairs(self, slot: int) -> Floats:
        (_, dtxs, drxs), states = self._nodes, self._states(self._last_update(slot))
        large_scale = self._links_between_pairs.large_scale_gains(states)
        # One subchannel at a time, since each link needs 16 complex numbers on each.
        by_subchannel = (
            self._links_to_drxs(dtxs, drxs[:, None], subchannel)
            for subchannel in self._subchannels[:, None]
        )
        return np.array([links.gains(large_scale, self._doppler(slot)) for links in by_subchannel])

    # The statistics. Each period is named by its first slot.

    def _compute_statistics(self, first: int) -> GeometricStatistics:
        unfaded_mw = self._unfaded_mw(first)
        if self._statistics_slots > 1 and self._mobility.speed_m_s:
            unfaded_mw = np.maximum(unfaded_mw, self._unfaded_mw(first + self._statistics_slots))
        background = self._background(first - first % self._neighbour_slots)
        return GeometricStatistics(unfaded_mw, self._partner_fading, background)

    def _compute_background(self, first: int) -> BackgroundInterference:
        middle = first + (self._neighbour_slots - 1) / 2
        return self._cell.background_at_drxs(self._drxs_m(middle))

    def _compute_unfaded_mw(self, slot: int) -> Floats:
        """The power at each DRx from each DTx, before shadowing and fading."""
        states = self._states(slot)
        powers_mw = self._cell.radio.d2d_power_mw * states.present[self._nodes.dtxs]
        unfaded_mw: Floats = powers_mw * self._links_between_pairs.parameters(states).path_gain
        return unfaded_mw

    @cached_property
    def _partner_fading(self) -> Floats:
        return self._cell.partner_fading(len(self.pairs))


def _period(most_slots: float, unit: int) -> int:
    """The longest multiple of `unit` within `most_slots`, but at least one `unit`."""
    return unit * max(int(most_slots / unit), 1)
