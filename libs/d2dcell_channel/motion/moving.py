"""An air with time. Every slot is worked out from its number alone."""

from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import repeat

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
from d2dcell_channel.motion.table import Motion
from d2dcell_protocol.units import Floats, Ints

MAX_MOVING_PAIRS = 2_000
_HOLD_M = 0.25  # how far devices move before path loss and shadowing are worked out again
_RENEWAL_M = 1.0  # how far devices move before they renew their statistics of each other
_NEIGHBOUR_RENEWALS = 25  # how often in one radius they renew those of the neighbour cells
_MOST_GAINS_KEPT = 2_000_000


class MobileChannelModel(ChannelModel):
    """DRxs know each other's path loss and line of sight, but shadowing and fading only in law.

    Statistics hold for a period of slots, so they take each path at the period's stronger end.
    """

    def __init__(self, cell: EmulatedCell, motion: Motion, mobility: Mobility) -> None:
        self._cell, self._motion, self._mobility = cell, motion, mobility
        self._nodes = nodes = mobility.nodes
        self.pairs, self.delay_slots = pair_names(len(nodes.drxs)), motion.delay_slots
        if len(self.pairs) > MAX_MOVING_PAIRS:
            raise ValueError(f"[motion] takes at most {MAX_MOVING_PAIRS:,} pairs: ask for fewer")
        self._scenery = NodeDraws(nodes, cell.streams, motion)
        self._every = np.arange(len(nodes.cus))

        # In slots, each a multiple of the one before.
        step_m = max(mobility.speed_m_s * motion.slot_ms / 1000, 1e-12)
        hold_m = min(_HOLD_M, (motion.decorrelation_m or np.inf) / 40)
        self._hold = _slots(hold_m / step_m, 1)
        self._period = _slots(_RENEWAL_M / step_m, self._hold)
        self._long_period = _slots(
            cell.geometry.radius_m / _NEIGHBOUR_RENEWALS / step_m, self._period
        )

        # A slot that is scored now is measured `delay_slots` later.
        window = 2 * self.delay_slots + 2
        if window * (len(nodes.cus) + 10) * (len(self.pairs) + 100) > _MOST_GAINS_KEPT:
            window = 2
        self._moment = lru_cache(window + 4)(self._locate)
        self._waves = lru_cache(window)(self._stir)
        self._gains = lru_cache(window)(self._own_gains)
        self._cu_gains = lru_cache(window)(self._gains_anywhere)
        self._means = lru_cache(window)(self._own_means)
        self._placed = lru_cache(4)(self._placed_gains)
        self._from_cus = lru_cache(1)(self._links_from)
        self._places = lru_cache(2)(self._by_role)
        self._paths_mw = lru_cache(2)(self._between_pairs_mw)
        self._nearby = lru_cache(1)(self._renew)
        self._outside = lru_cache(1)(self._renew_outside)

        self.at_station = cell.at_station()
        self.at_drx = cell.at_drxs(self._drxs_m(0), self._drxs_m)

    def check_slots(self, slots: int, drops: int = 1) -> None:
        self._mobility.check_slots(slots)

    def positions(self, slot: int) -> DevicePositions:
        return self._places(slot if self._mobility.speed_m_s else 0)

    def gains(self, slot: int, cus: Ints | None = None) -> Gains:
        return self._gains(slot) if cus is None else self._placed(slot, tuple(cus.tolist()))

    def cu_gains(self, slot: int) -> Floats:
        return self._cu_gains(slot)

    def statistics(self, slot: int) -> GeometricStatistics:
        return self._nearby(slot // self._period)

    def inter_d2d_mw(
        self,
        slot: int,
        subchannels: Ints,
        receivers: Ints,
        partners: Ints,
        power_ratios: Floats | float = 1.0,
    ) -> Floats:
        cell, (_, dtxs, drxs) = self._cell, self._nodes
        ends = dtxs[partners], drxs[receivers, None]
        links = Links(self._scenery, cell.to_drx, *ends, subchannels[:, None])
        means = links.means(self._moment(slot - slot % self._hold)) * (partners >= 0)
        means *= power_ratios
        received: Floats = cell.radio.d2d_power_mw * links.gains(means, self._waves(slot)).sum(1)
        return received

    def gains_between_pairs(self, slot: int) -> Floats:
        _, dtxs, drxs = self._nodes
        means = self._between.means(self._moment(slot - slot % self._hold))
        # One subchannel at a time, since each link needs 16 complex numbers on each.
        links = (
            Links(self._scenery, self._cell.to_drx, dtxs, drxs[:, None], subchannel)
            for subchannel in self._every[:, None]
        )
        return np.array([each.gains(means, self._waves(slot)) for each in links])

    def _locate(self, slot: float) -> NodeStates:
        return self._mobility.at(slot * self._motion.slot_ms / 1000)

    def _stir(self, slot: int) -> Phasors:
        self._mobility.check_slots(slot + 1 - self.delay_slots)
        return self._scenery.waves(self._moment(slot))

    def _by_role(self, slot: int) -> DevicePositions:
        (positions_m, *_, present), (cus, dtxs, drxs) = self._moment(slot), self._nodes
        absent = None if present.all() else ~(present[dtxs] & present[drxs])
        # A file's streets are no disc.
        radius_m = None if self._motion.file else self._cell.geometry.radius_m
        return DevicePositions(
            radius_m, positions_m[cus], positions_m[dtxs], positions_m[drxs], absent
        )

    def _own_means(self, slot: int) -> list[Floats]:
        return [links.means(self._moment(slot)) for links in self._own]

    def _own_gains(self, slot: int) -> Gains:
        waves, means = self._waves(slot), self._means(slot - slot % self._hold)
        return Gains(*map(Links.gains, self._own, means, repeat(waves)))

    def _gains_anywhere(self, slot: int) -> Floats:
        means, *_ = self._means(slot - slot % self._hold)
        return self._anywhere.gains(means[:, None], self._waves(slot))

    def _placed_gains(self, slot: int, cus: tuple[int, ...]) -> Gains:
        *_, means = self._means(slot - slot % self._hold)
        return replace(
            self._gains(slot),
            cu_to_station=self.cu_gains(slot)[cus, self._every],
            cu_to_drx=self._from_cus(cus).gains(means.take(cus, 0), self._waves(slot)),
        )

    @cached_property
    def _own(self) -> list[Links]:
        """The links of each field of `Gains`."""
        cell, (cus, dtxs, drxs), every = self._cell, self._nodes, self._every
        return [
            Links(self._scenery, cell.to_station, cus, STATION, every),
            Links(self._scenery, cell.to_station, dtxs, STATION, every[:, None]),
            Links(self._scenery, cell.to_drx, dtxs, drxs, every[:, None]),
            self._links_from(tuple(every)),
        ]

    @cached_property
    def _anywhere(self) -> Links:
        cus = self._nodes.cus[:, None]
        return Links(self._scenery, self._cell.to_station, cus, STATION, self._every)

    def _links_from(self, cus: tuple[int, ...]) -> Links:
        ends = self._nodes.cus[list(cus), None], self._nodes.drxs
        return Links(self._scenery, self._cell.to_drx, *ends, self._every[:, None])

    def _drxs_m(self, slot: int) -> Positions:
        return self._moment(slot).positions_m[self._nodes.drxs]

    def _renew(self, period: int) -> GeometricStatistics:
        first = period * self._period
        means_mw = self._paths_mw(first)
        if self._period > 1 and self._mobility.speed_m_s:
            means_mw = np.maximum(means_mw, self._paths_mw(first + self._period))
        return GeometricStatistics(
            means_mw, self._partner_fading, self._outside(first // self._long_period)
        )

    def _renew_outside(self, period: int) -> BackgroundInterference:
        middle = self._moment(period * self._long_period + (self._long_period - 1) / 2)
        return self._cell.at_drxs(middle.positions_m[self._nodes.drxs])

    def _between_pairs_mw(self, slot: int) -> Floats:
        moment = self._moment(slot)
        sent_mw = self._cell.radio.d2d_power_mw * moment.present[self._nodes.dtxs]
        return np.pad(sent_mw * self._between.path(moment).gain, [(0, 0), (0, 1)])

    @cached_property
    def _between(self) -> Links:
        _, dtxs, drxs = self._nodes
        return Links(self._scenery, self._cell.to_drx, dtxs, drxs[:, None], self._every[:1])

    @cached_property
    def _partner_fading(self) -> Floats:
        return self._cell.partner_fading(len(self.pairs))


def _slots(most: float, unit: int) -> int:
    """As many whole units as fit, but at least one."""
    return unit * max(int(most / unit), 1)
