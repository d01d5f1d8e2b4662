"""Interference from outside the cell: emulated neighbour cells, or a recording."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from math import prod

import numpy as np

from d2dcell_protocol.units import Floats, Ints

from .base import Dice, Radio, Stream
from .draws import in_blocks, normal, uniform
from .propagation import MAX_NEIGHBOUR_PAIRS, Geometry, PathLoss, Positions, in_disc, in_disc_of

# Few enough to stay in the processor's cache, and for BLAS to use one thread.
_RECEIVERS_AT_ONCE, _VALUES_AT_ONCE = 8, 16_000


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
        self._geometry, self._dice, self._purpose = geometry, dice, purpose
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
        self._senders_m = _senders_m(geometry, dice, load + 1, radio.subchannels)
        draws = 3 * (load + 1) * len(receivers_m) * geometry.neighbours
        self._sent_mw = in_blocks(self._draw_sent_mw, draws)

    def samples_mw(self, receiver: int) -> Floats:
        samples: Floats = self._samples_mw[receiver]
        return samples

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        offsets_m = self._senders_m(slot).take(subchannels, 0)
        offsets_m -= self._receivers_m.take(receivers)[:, None]
        sent_mw = self._sent_mw(slot).take(receivers, 0)
        received: Floats = np.vecdot(self._loss.gain(offsets_m), sent_mw)
        return received

    def _draw_sent_mw(self, slots: range) -> list[Floats]:
        """Each transmitter's power, faded on its way to each receiver."""
        geometry, receivers = self._geometry, len(self._receivers_m)
        shape = len(self._powers_mw), receivers, geometry.neighbours, 3
        fading = geometry.fading_of(normal(self._dice, self._purpose, slots, *shape))
        fading *= self._powers_mw[:, None, None]
        return list(fading.swapaxes(1, 2).reshape(len(slots), receivers, -1))

    @cached_property
    def _samples_mw(self) -> list[Floats]:
        """Receivers share the realisations, which leaves each one's distribution exact."""
        places_m, rows = np.unique(self._receivers_m, return_inverse=True)
        # Most of a drop's set-up goes here. |s − p|² = |s|² − 2 s·p + |p|² is a matrix product.
        x_m, y_m = places_m.real, places_m.imag
        places = np.column_stack([np.ones_like(x_m), -2 * x_m, -2 * y_m, x_m**2 + y_m**2])
        totals = np.zeros((len(places), self._sample_count))
        group = min(len(places), _RECEIVERS_AT_ONCE)
        for layer, power_mw in enumerate(self._powers_mw):
            senders, fading = _realisations(self._geometry, self._dice, layer, self._sample_count)
            sent_mw = power_mw * fading
            for some in _parts(self._sample_count, _VALUES_AT_ONCE // group):
                for few in _parts(len(places), group):
                    total = totals[few, some].copy()
                    for cell, cell_mw in zip(senders[..., some], sent_mw[:, some], strict=True):
                        total += self._loss.gain_at(places[few] @ cell, cell_mw)
                    totals[few, some] = total
        return [totals[row] for row in rows]


def _parts(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def _centres_m(geometry: Geometry) -> Positions:
    distance_m = geometry.neighbour_distance_m
    if distance_m is None:
        distance_m = 3**0.5 * geometry.radius_m
    turns = np.linspace(0, 1, geometry.neighbours, endpoint=False)
    centres_m: Positions = distance_m * np.exp(2j * np.pi * turns)
    return centres_m


@lru_cache(maxsize=2)
def _senders_m(
    geometry: Geometry, dice: Dice, layers: int, subchannels: int
) -> Callable[[int], Positions]:
    """A slot's transmitters on each subchannel, which the station and the DRxs both hear."""
    shape = layers, subchannels, geometry.neighbours, 2

    def draw(slots: range) -> list[Positions]:
        drawn = uniform(dice, Stream.NEIGHBOUR_POSITIONS, slots, *shape)
        senders_m = _centres_m(geometry) + in_disc_of(drawn, geometry.radius_m)
        return list(senders_m.swapaxes(1, 2).reshape(len(slots), subchannels, -1))

    return in_blocks(draw, prod(shape))


@lru_cache(maxsize=16)
def _realisations(geometry: Geometry, dice: Dice, layer: int, count: int) -> tuple[Floats, Floats]:
    """One layer's positions, as |s|², x, y and 1, and its fading: `count` for each neighbour."""
    rng = dice.stream(Stream.NEIGHBOUR_SAMPLES, layer)
    offsets_m = in_disc(rng, geometry.radius_m, geometry.neighbours, count)
    senders_m = _centres_m(geometry)[:, None] + offsets_m
    x_m, y_m = senders_m.real, senders_m.imag
    terms = np.stack([x_m**2 + y_m**2, x_m, y_m, np.ones_like(x_m)], axis=1)
    return terms, geometry.fading(rng, *offsets_m.shape)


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
