"""The air of Section IV: a drop fixes positions, and all else is drawn afresh each slot."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from d2dcell_protocol import Layout, PairPosition
from d2dcell_protocol.units import Floats, Ints

from ..drx import Statistics
from .background import NeighbourCells
from .base import Air, Background, Dice, Gains, Radio, Stream
from .propagation import Geometry, in_disc


class EmulatedAir(Air):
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
        self._geometry, self._radio, self._dice = geometry, radio, dice
        self.pairs = tuple(f"p{number}" for number in range(1, pairs + 1))
        self.index = {name: index for index, name in enumerate(self.pairs)}

        cus_m = in_disc(dice.stream(Stream.CU_POSITIONS), geometry.radius_m, radio.subchannels)
        radii_m = np.array([geometry.radius_m, geometry.pair_radius_m])
        drx_m, link_m = in_disc(dice.stream(Stream.PAIR_POSITIONS), radii_m, pairs, 2).T
        self._drx_m, self._dtx_m = drx_m, drx_m + link_m
        self.layout = Layout(
            radius_m=geometry.radius_m,
            cus_m=[_point(cu) for cu in cus_m],
            pairs={
                name: PairPosition(dtx_m=_point(dtx), drx_m=_point(drx))
                for name, dtx, drx in zip(self.pairs, self._dtx_m, drx_m, strict=True)
            },
        )

        to_drx, to_station = geometry.to_drx, geometry.to_station
        self._path = Gains(
            cu_to_station=to_station.gain(cus_m),
            dtx_to_station=to_station.gain(self._dtx_m),
            dtx_to_drx=to_drx.gain(link_m),
            cu_to_drx=to_drx.gain(cus_m[:, None] - drx_m),
        )
        self.at_station = at_station or NeighbourCells(
            geometry, radio, dice, Stream.AT_STATION, np.zeros_like(cus_m), to_station, samples
        )
        self.at_drx = at_drx or NeighbourCells(
            geometry, radio, dice, Stream.AT_DRX, drx_m, to_drx, samples
        )
        self._statistics = [[_DrxStatistics(self, pair)] for pair in range(pairs)]

    def gains(self, slot: int) -> Gains:
        rng, subchannels = self._dice.stream(Stream.GAINS, slot), self._radio.subchannels
        cu_fading = self._geometry.fading(rng, subchannels)
        fading = self._geometry.fading(rng, len(self.pairs), subchannels, 3).T
        return Gains(
            cu_to_station=self._path.cu_to_station * cu_fading,
            dtx_to_station=self._path.dtx_to_station * fading[0],
            dtx_to_drx=self._path.dtx_to_drx * fading[1],
            cu_to_drx=self._path.cu_to_drx * fading[2],
        )

    def statistics(self, pair: int) -> Sequence[Statistics]:
        return self._statistics[pair]

    def inter_d2d_mw(self, slot: int, subchannels: Ints) -> Floats:
        """A link's fading is indexed by its receiver and its rank there, nearest first."""
        received = np.zeros(len(self.pairs))
        sending = np.flatnonzero(subchannels >= 0)
        together = subchannels[sending, None] == subchannels[sending]
        np.fill_diagonal(together, False)
        if ranks := int(together.sum(axis=1).max(initial=0)):
            means = together * self.mean_mw(sending[:, None], sending)
            nearest_first = -np.sort(-means)[:, :ranks]
            rng = self._dice.stream(Stream.PARTNER_FADING, slot)
            fading = self._geometry.fading(rng, ranks, len(self.pairs))[:, sending]
            received[sending] = (nearest_first * fading.T).sum(axis=1)
        return received

    def mean_mw(self, receivers: Ints | int, senders: Ints) -> Floats:
        """The power that DTxs deliver to DRxs before shadowing and fading."""
        offsets_m = self._dtx_m[senders] - self._drx_m[receivers]
        return self._radio.d2d_power_mw * self._geometry.to_drx.gain(offsets_m)

    @cached_property
    def partner_fading(self) -> Floats:
        """Samples of fading for each rank of partner, shaped (K − 1, samples).

        Because samples go by rank, no partners give a higher quantile than the closest do.
        """
        ranks = min(self._radio.max_pairs_per_subchannel, len(self.pairs)) - 1
        rng = self._dice.stream(Stream.PARTNER_SAMPLES)
        return self._geometry.fading(rng, ranks, len(self.at_drx.samples_mw(0)))


class _DrxStatistics(Statistics):
    def __init__(self, air: EmulatedAir, pair: int) -> None:
        super().__init__()
        self._air, self._pair = air, pair

    def closest(self, count: int) -> tuple[str, ...]:
        others = np.delete(np.arange(len(self._air.pairs)), self._pair)
        order = np.argsort(-self._air.mean_mw(self._pair, others), kind="stable")
        return tuple(self._air.pairs[other] for other in others[order[:count]])

    def samples_mw(self, partners: Sequence[str]) -> Floats:
        air = self._air
        senders = np.array([air.index[p] for p in partners if p in air.index], dtype=np.intp)
        nearest_first = -np.sort(-air.mean_mw(self._pair, senders))
        # einsum, because BLAS would make the sums depend on its number of threads.
        inter_d2d: Floats = np.einsum("k,ks->s", nearest_first, air.partner_fading[: len(senders)])
        return air.at_drx.samples_mw(self._pair) + inter_d2d


def _point(position_m: complex) -> list[float]:
    return [round(float(position_m.real), 1), round(float(position_m.imag), 1)]
