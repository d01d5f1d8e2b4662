"""An air with time. Every slot is worked out from its number alone."""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np

from d2dcell_protocol.units import Floats, Ints, from_db

from ...receivers import Knowledge
from ..background import NeighbourCells
from ..base import Air, Background, Dice, Gains, Places, Radio, Stream, pair_names
from ..propagation import Geometry, PathLoss, Positions
from . import processes
from .mobility import STATION, Mobility, Moment
from .table import Motion

_RENEWAL_M = 1.0  # how far devices move before they renew their statistics of each other
_NEIGHBOUR_RENEWALS = 25  # and of the neighbour cells, so many times in one radius
_MOST_GAINS_KEPT = 4_000_000


class MovingAir(Air):
    """`at_station` and `at_drx`, where given, stand in for the neighbour cells there."""

    def __init__(
        self,
        geometry: Geometry,
        motion: Motion,
        mobility: Mobility,
        radio: Radio,
        dice: Dice,
        samples: int,
        at_station: Background | None = None,
        at_drx: Background | None = None,
    ) -> None:
        self._geometry, self._motion, self._mobility = geometry, motion, mobility
        self._radio, self._dice, self._samples, self._recorded = radio, dice, samples, at_drx
        self._nodes = nodes = mobility.nodes
        self._processes = processes.Processes(nodes, dice, motion.wavelength_m)
        self.pairs, self.delay_slots = pair_names(len(nodes.drxs)), motion.delay_slots
        self._every = np.arange(radio.subchannels)
        origin = np.zeros(radio.subchannels, complex)
        self.at_station = at_station or NeighbourCells(
            geometry, radio, dice, Stream.AT_STATION, origin, geometry.to_station, samples
        )
        self.at_drx = at_drx or self
        step_m = mobility.speed_m_s * motion.slot_ms / 1000
        self._period = max(int(_RENEWAL_M / max(step_m, 1e-15)), 1)
        self._long = self._period * max(int(geometry.radius_m / _NEIGHBOUR_RENEWALS), 1)
        # A slot is scored, and `delay_slots` later it is measured.
        room = _MOST_GAINS_KEPT // (radio.subchannels * len(self.pairs) + 1000)
        window = 2 * self.delay_slots + 2
        self._slot = lru_cache(window if window < room else 2)(lambda slot: _Slot(self, slot))
        self._knowledge = lru_cache(1)(self._renewed)
        self._neighbours = lru_cache(1)(self._neighbours_at)

    def places(self, slot: int) -> Places:
        return self._slot(slot).places

    def gains(self, slot: int, cus: Ints | None = None) -> Gains:
        now = self._slot(slot)
        if cus is None:
            return now.gains
        placed = self._nodes.cus[cus]
        return Gains(
            now.cu_gains[cus, self._every],
            now.gains.dtx_to_station,
            now.gains.dtx_to_drx,
            now.link(
                self._geometry.to_drx, placed[:, None], self._nodes.drxs, self._every[:, None]
            ),
        )

    def cu_gains(self, slot: int) -> Floats:
        return self._slot(slot).cu_gains

    def knowledge(self, slot: int) -> Knowledge:
        return self._knowledge(slot // self._period)

    def inter_d2d_mw(self, slot: int, subchannels: Ints, receivers: Ints, partners: Ints) -> Floats:
        ends = self._nodes.dtxs[partners], self._nodes.drxs[receivers, None]
        gains = self._slot(slot).link(self._geometry.to_drx, *ends, subchannels[:, None])
        received: Floats = self._radio.d2d_power_mw * (gains * (partners >= 0)).sum(axis=1)
        return received

    def samples_mw(self, receiver: int) -> Floats:
        return self._neighbours(0).samples_mw(receiver)

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        return self._around(self.places(slot).drxs_m).draw_mw(slot, subchannels, receivers)

    def _around(self, drxs_m: Positions) -> Background:
        geometry = self._geometry
        return NeighbourCells(
            geometry, self._radio, self._dice, Stream.AT_DRX, drxs_m, geometry.to_drx, self._samples
        )

    def _moment(self, slot: float) -> Moment:
        return self._mobility.at(slot * self._motion.slot_ms / 1000)

    def _neighbours_at(self, period: int) -> Background:
        middle = self._moment(period * self._long + (self._long - 1) / 2)
        return self._recorded or self._around(middle.places_m[self._nodes.drxs])

    def _renewed(self, period: int) -> Knowledge:
        first = period * self._period
        middle = self._moment(first + (self._period - 1) / 2)
        reach_m = middle.moved_m - self._moment(first).moved_m
        return _Known(self, middle.places_m, reach_m, self._neighbours(first // self._long))

    @cached_property
    def _partner_fading(self) -> Floats:
        ranks = min(self._radio.max_pairs_per_subchannel, len(self.pairs)) - 1
        rng = self._dice.stream(Stream.PARTNER_SAMPLES)
        return self._geometry.fading(rng, ranks, len(self.at_drx.samples_mw(0)))


class _Known(Knowledge):
    def __init__(
        self, air: MovingAir, places_m: Positions, reach_m: Floats, background: Background
    ) -> None:
        super().__init__(len(air.pairs))
        _, dtxs, drxs = air._nodes
        apart_m = abs(places_m[drxs, None] - places_m[dtxs]) - reach_m[drxs, None] - reach_m[dtxs]
        self._mean = air._geometry.to_drx.gain_at(np.maximum(apart_m, 0) ** 2)
        np.fill_diagonal(self._mean, -1)
        self._air, self._background = air, background

    def ranked(self, ranks: range) -> Ints:
        return (-self._mean).argsort()[None, :, ranks]

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        fading = self._air._partner_fading[: partners.shape[1]]
        means = self._mean[receivers[:, None], partners] * (partners >= 0)
        means_mw = self._air._radio.d2d_power_mw * np.sort(means)[:, ::-1]
        for receiver, mean_mw in zip(receivers.tolist(), means_mw, strict=True):
            yield self._background.samples_mw(receiver) + np.einsum("k,ks->s", mean_mw, fading)


class _Slot:
    def __init__(self, air: MovingAir, slot: int) -> None:
        self._air, self._moment = air, air._moment(slot)
        self._waves = air._processes.waves(self._moment.stirred_m)
        self.places = Places(
            air._geometry.radius_m, *(self._moment.places_m[role] for role in air._nodes)
        )

    def link(self, loss: PathLoss, a: Ints, b: Ints, subchannels: Ints) -> Floats:
        air, (places_m, moved_m, _, _) = self._air, self._moment
        keys = air._processes.keys(a, b)
        way = (moved_m[a] + moved_m[b]) / (air._motion.decorrelation_m or 50)
        mean = loss.gain(places_m[a] - places_m[b])
        mean *= from_db(air._geometry.shadowing_db * processes.shadowing(keys, way))
        faded = processes.fading(keys, self._waves[a], self._waves[b], subchannels)
        gains: Floats = mean * (faded.real**2 + faded.imag**2)
        return gains

    @cached_property
    def gains(self) -> Gains:
        (cus, dtxs, drxs), every = self._air._nodes, self._air._every
        to_drx, to_station = self._air._geometry.to_drx, self._air._geometry.to_station
        return Gains(
            self.link(to_station, cus, STATION, every),
            self.link(to_station, dtxs, STATION, every[:, None]),
            self.link(to_drx, dtxs, drxs, every[:, None]),
            self.link(to_drx, cus[:, None], drxs, every[:, None]),
        )

    @cached_property
    def cu_gains(self) -> Floats:
        air = self._air
        return self.link(air._geometry.to_station, air._nodes.cus[:, None], STATION, air._every)
