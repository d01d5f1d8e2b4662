"""The air of Section IV: a drop fixes positions, and all else is drawn afresh each slot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from d2dcell_protocol.units import Floats, Ints

from ..receivers import Knowledge
from .background import NeighbourCells
from .base import Air, Background, Dice, Gains, Places, Radio, Stream, pair_names
from .draws import in_blocks, normal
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
        self._gains = in_blocks(self._draw_gains, 9 * pairs * radio.subchannels)
        self._cu_gains = in_blocks(self._draw_cu_gains, 3 * radio.subchannels**2)
        self._ranks = min(radio.max_pairs_per_subchannel, pairs) - 1
        self._partners = in_blocks(self._draw_partners, 3 * pairs * self._ranks)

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
        gains = self._cu_gains(slot)
        np.fill_diagonal(gains, self.gains(slot).cu_to_station)  # as if nobody were placed
        return gains

    def inter_d2d_mw(self, slot: int, subchannels: Ints, receivers: Ints, partners: Ints) -> Floats:
        """A link's fading is indexed by its receiver and its rank there, nearest first."""
        fading = self._partners(slot)[: partners.shape[1], receivers]
        received: Floats = np.vecdot(self._nearest_first_mw(receivers, partners), fading.T)
        return received

    def knowledge(self, slot: int) -> Knowledge:
        return self

    def ranked(self, ranks: range) -> Ints:
        ranked = []
        for receiver, means_mw in enumerate(self._means_mw[:, :-1]):
            order = np.argsort(-means_mw, kind="stable")
            ranked.append(order[order != receiver][ranks])
        return np.array([ranked])

    def samples_mw(self, subchannels: Ints, receivers: Ints, partners: Ints) -> Iterator[Floats]:
        fading = self._partner_fading[: partners.shape[1]]
        means_mw = self._nearest_first_mw(receivers, partners)
        for receiver, mean_mw in zip(receivers.tolist(), means_mw, strict=True):
            # einsum, because BLAS would make the sums depend on its number of threads.
            yield self.at_drx.samples_mw(receiver) + np.einsum("k,ks->s", mean_mw, fading)

    def _fading(self, purpose: Stream, slots: range, *shape: int) -> Floats:
        return self._geometry.fading_of(normal(self._dice, purpose, slots, *shape, 3))

    def _draw_gains(self, slots: range) -> list[tuple[Gains, Floats]]:
        """Each slot's gains, and the fading from the CUs to the DRxs."""
        subchannels, path = self._radio.subchannels, self._path
        drawn = self._fading(Stream.GAINS, slots, subchannels * (1 + 3 * len(self.pairs)))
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
        count = self._radio.subchannels
        fading = self._fading(Stream.OTHER_SUBCHANNELS, slots, count, count)
        return list(self._path.cu_to_station[:, None] * fading)

    def _draw_partners(self, slots: range) -> list[Floats]:
        return list(self._fading(Stream.PARTNER_FADING, slots, self._ranks, len(self.pairs)))

    def _nearest_first_mw(self, receivers: Ints, partners: Ints) -> Floats:
        means_mw = self._means_mw[receivers[:, None], partners]
        means_mw.sort()
        return means_mw[:, ::-1]

    @cached_property
    def _means_mw(self) -> Floats:
        """What each DRx gets from each DTx before shadowing and fading, and last from nobody."""
        places, loss = self._places, self._geometry.to_drx
        means_mw = np.zeros((len(self.pairs), len(self.pairs) + 1))
        for row, drx_m in zip(means_mw, places.drxs_m, strict=True):
            row[:-1] = self._radio.d2d_power_mw * loss.gain(places.dtxs_m - drx_m)
        return means_mw

    @cached_property
    def _partner_fading(self) -> Floats:
        """Samples of fading for each rank of partner, shaped (K − 1, samples).

        Because samples go by rank, no partners give a higher quantile than the closest do.
        """
        rng = self._dice.stream(Stream.PARTNER_SAMPLES)
        return self._geometry.fading(rng, self._ranks, len(self.at_drx.samples_mw(0)))
