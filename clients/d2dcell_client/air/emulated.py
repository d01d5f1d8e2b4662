"""The air of Section IV: a drop fixes positions, and all else is drawn afresh each slot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from d2dcell_protocol.units import Floats, Ints

from ..receivers import Knowledge
from .background import NeighbourCells
from .base import Air, Background, Dice, Gains, Places, Radio, Stream, pair_names
from .propagation import Geometry, in_disc


class EmulatedAir(Air, Knowledge):
    """`at_station` and `at_drx`, where given, stand in for the neighbour cells there."""

    def __init__(
        self,
        geometry: Geometry,
        radio: Radio,
        dice: Dice,
        pairs: int,
        samples: int,
        at_station: Background | None = None,
        at_drx: Background | None = None,
    ) -> None:
        super().__init__(pairs)
        self._geometry, self._radio, self._dice = geometry, radio, dice
        self.pairs = pair_names(pairs)

        cus_m = in_disc(dice.stream(Stream.CU_POSITIONS), geometry.radius_m, radio.subchannels)
        radii_m = np.array([geometry.radius_m, geometry.pair_radius_m])
        drxs_m, links_m = in_disc(dice.stream(Stream.PAIR_POSITIONS), radii_m, pairs, 2).T
        self._places = Places(geometry.radius_m, cus_m, drxs_m + links_m, drxs_m)

        to_drx, to_station = geometry.to_drx, geometry.to_station
        self._path = Gains(
            cu_to_station=to_station.gain(cus_m),
            dtx_to_station=to_station.gain(self._places.dtxs_m),
            dtx_to_drx=to_drx.gain(links_m),
            cu_to_drx=to_drx.gain(cus_m[:, None] - drxs_m),
        )
        self.at_station = at_station or NeighbourCells(
            geometry, radio, dice, Stream.AT_STATION, np.zeros_like(cus_m), to_station, samples
        )
        self.at_drx = at_drx or NeighbourCells(
            geometry, radio, dice, Stream.AT_DRX, drxs_m, to_drx, samples
        )
        # Runs that play this air side by side share each slot's draws.
        self._gains = lru_cache(maxsize=1)(self._draw_gains)
        self._cu_gains = lru_cache(maxsize=1)(self._draw_cu_gains)

    def places(self, slot: int) -> Places:
        return self._places

    def gains(self, slot: int, cus: Ints | None = None) -> Gains:
        gains, from_cu_fading = self._gains(slot)
        if cus is None:
            return gains
        # Every link fades alike and on its own, so the subchannel's draw serves whoever is on it.
        return replace(
            gains,
            cu_to_station=self.cu_gains(slot)[cus, np.arange(len(cus))],
            cu_to_drx=self._path.cu_to_drx[cus] * from_cu_fading,
        )

    def cu_gains(self, slot: int) -> Floats:
        return self._cu_gains(slot)

    def inter_d2d_mw(self, slot: int, subchannels: Ints, receivers: Ints, partners: Ints) -> Floats:
        """A link's fading is indexed by its receiver and its rank there, nearest first."""
        shape = partners.shape[1], len(self.pairs), 3
        normal = self._dice.normal(Stream.PARTNER_FADING, slot, shape)[:, receivers]
        fading = self._geometry.fading_of(normal).T
        received: Floats = (self._nearest_first_mw(receivers, partners) * fading).sum(axis=1)
        return received

    def knowledge(self, slot: int) -> Knowledge:
        return self

    def ranked(self, ranks: range) -> Ints:
        everyone, ranked = np.arange(len(self.pairs)), []
        for receiver in everyone:  # one at a time, since all at once is M² distances
            order = np.argsort(-self._mean_mw(np.array(receiver), everyone), kind="stable")
            ranked.append(order[order != receiver][ranks])
        return np.array([ranked])

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        fading = self._partner_fading[: partners.shape[1]]
        means_mw = self._nearest_first_mw(receivers, partners)
        for receiver, mean_mw in zip(receivers.tolist(), means_mw, strict=True):
            # einsum, because BLAS would make the sums depend on its number of threads.
            yield self.at_drx.samples_mw(receiver) + np.einsum("k,ks->s", mean_mw, fading)

    def _draw_gains(self, slot: int) -> tuple[Gains, Floats]:
        subchannels, pairs = self._radio.subchannels, len(self.pairs)
        rng = self._dice.stream(Stream.GAINS, slot)
        drawn = self._geometry.fading(rng, subchannels * (1 + 3 * pairs))
        fading = drawn[subchannels:].reshape(pairs, subchannels, 3).T
        gains = Gains(
            cu_to_station=self._path.cu_to_station * drawn[:subchannels],
            dtx_to_station=self._path.dtx_to_station * fading[0],
            dtx_to_drx=self._path.dtx_to_drx * fading[1],
            cu_to_drx=self._path.cu_to_drx * fading[2],
        )
        return gains, fading[2]

    def _draw_cu_gains(self, slot: int) -> Floats:
        rng, count = self._dice.stream(Stream.OTHER_SUBCHANNELS, slot), self._radio.subchannels
        gains = self._path.cu_to_station[:, None] * self._geometry.fading(rng, count, count)
        np.fill_diagonal(gains, self.gains(slot).cu_to_station)
        return gains

    def _mean_mw(self, receivers: Ints, senders: Ints) -> Floats:
        """The power that DTxs deliver to DRxs before shadowing and fading."""
        offsets_m = self._places.dtxs_m[senders] - self._places.drxs_m[receivers]
        return self._radio.d2d_power_mw * self._geometry.to_drx.gain(offsets_m)

    def _nearest_first_mw(self, receivers: Ints, partners: Ints) -> Floats:
        means_mw = self._mean_mw(receivers[:, None], partners) * (partners >= 0)
        means_mw.sort()
        return means_mw[:, ::-1]

    @cached_property
    def _partner_fading(self) -> Floats:
        """Samples of fading for each rank of partner, shaped (K − 1, samples).

        Because samples go by rank, no partners give a higher quantile than the closest do.
        """
        ranks = min(self._radio.max_pairs_per_subchannel, len(self.pairs)) - 1
        rng = self._dice.stream(Stream.PARTNER_SAMPLES)
        return self._geometry.fading(rng, ranks, len(self.at_drx.samples_mw(0)))
