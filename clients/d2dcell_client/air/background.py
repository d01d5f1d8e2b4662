"""Interference from outside the cell: emulated neighbour cells, or a recording."""

from functools import cached_property, lru_cache

import numpy as np

from d2dcell_protocol.units import Floats, Ints

from .base import Dice, Radio, Stream
from .propagation import MAX_NEIGHBOUR_PAIRS, Geometry, PathLoss, Positions, in_disc


class NeighbourCells:
    """A ring of cells, each with one CU and K DTxs per subchannel, dropped anew every slot.

    Transmitters come in layers, the CUs first and then one DTx per cell at a time, so that
    a larger K keeps the draws of a smaller one.
    """

    def __init__(
        self,
        geometry: Geometry,
        radio: Radio,
        dice: Dice,
        purpose: Stream,
        receivers_m: Positions,
        loss: PathLoss,
        samples: int,
    ) -> None:
        self._geometry, self._radio, self._dice, self._purpose = geometry, radio, dice, purpose
        self._receivers_m, self._loss, self._sample_count = receivers_m, loss, samples
        load = geometry.neighbour_pairs
        if load is None:
            load = radio.max_pairs_per_subchannel if geometry.neighbours else 0
        if load > MAX_NEIGHBOUR_PAIRS:
            raise ValueError(
                f"each neighbour cell sends K pairs a subchannel, and {load} are too many to "
                f"emulate: keep K within {MAX_NEIGHBOUR_PAIRS}, or set geometry.neighbour_pairs"
            )
        self._powers_mw = np.array([radio.cu_power_mw] + [radio.d2d_power_mw] * load)

    def samples_mw(self, receiver: int) -> Floats:
        samples: Floats = self._samples_mw[receiver]
        return samples

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        geometry, layers = self._geometry, len(self._powers_mw)
        senders_m = _senders_m(geometry, self._dice, slot, layers, self._radio.subchannels)
        gains = self._loss.gain(senders_m[:, subchannels] - self._receivers_m[receivers, None])
        shape = layers, len(self._receivers_m), geometry.neighbours, 3
        gains *= geometry.fading_of(self._dice.normal(self._purpose, slot, shape)[:, receivers])
        received: Floats = np.einsum("l,lrn->r", self._powers_mw, gains)
        return received

    @cached_property
    def _samples_mw(self) -> list[Floats]:
        """Receivers share the realisations, which leaves each one's distribution exact."""
        totals = {place: np.zeros(self._sample_count) for place in self._receivers_m.tolist()}
        for layer, power_mw in enumerate(self._powers_mw):
            senders_m, fading = _realisations(self._geometry, self._dice, layer, self._sample_count)
            # Most of a drop's time goes here. One cell's real arrays stay in the processor's cache.
            for cell_m, sent_mw in zip(senders_m, power_mw * fading, strict=True):
                x_m, y_m = cell_m.real.copy(), cell_m.imag.copy()
                for place, total in totals.items():
                    squared_m2 = (x_m - place.real) ** 2 + (y_m - place.imag) ** 2
                    total += sent_mw * self._loss.gain_at(squared_m2)
        return [totals[place] for place in self._receivers_m.tolist()]


@lru_cache(maxsize=16)
def _centres_m(geometry: Geometry) -> Positions:
    distance_m = geometry.neighbour_distance_m
    if distance_m is None:
        distance_m = 3**0.5 * geometry.radius_m
    turns = np.linspace(0, 1, geometry.neighbours, endpoint=False)
    centres_m: Positions = distance_m * np.exp(2j * np.pi * turns)
    return centres_m


@lru_cache(maxsize=2)
def _senders_m(
    geometry: Geometry, dice: Dice, slot: int, layers: int, subchannels: int
) -> Positions:
    """A slot's transmitters, which the station and the DRxs both hear."""
    rng = dice.stream(Stream.NEIGHBOUR_POSITIONS, slot)
    offsets_m = in_disc(rng, geometry.radius_m, layers, subchannels, geometry.neighbours)
    return _centres_m(geometry) + offsets_m


@lru_cache(maxsize=16)
def _realisations(
    geometry: Geometry, dice: Dice, layer: int, count: int
) -> tuple[Positions, Floats]:
    """One layer's positions and fading, shaped (neighbours, count)."""
    rng = dice.stream(Stream.NEIGHBOUR_SAMPLES, layer)
    offsets_m = in_disc(rng, geometry.radius_m, geometry.neighbours, count)
    return _centres_m(geometry)[:, None] + offsets_m, geometry.fading(rng, *offsets_m.shape)


class Recording:
    """Measured powers. Receivers know the first half, and are scored on the second."""

    def __init__(self, powers_mw: Floats, dice: Dice, purpose: Stream) -> None:
        self._known_mw, self._unseen_mw = np.array_split(powers_mw, 2)
        self._dice, self._purpose = dice, purpose

    def samples_mw(self, receiver: int) -> Floats:
        return self._known_mw

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        count = receivers.max(initial=-1) + 1
        drawn: Floats = self._dice.stream(self._purpose, slot).choice(self._unseen_mw, count)
        return drawn[receivers]
