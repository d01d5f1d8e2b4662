"""Interference from outside the cell: emulated neighbour cells, or a recording."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from math import prod

import numpy as np

from d2dcell_channel.draws import in_blocks, normal, uniform
from d2dcell_channel.geometry import (
    MAX_NEIGHBOUR_PAIRS,
    Geometry,
    Positions,
    in_disc,
    in_disc_of,
    squared,
)
from d2dcell_channel.model import RadioParameters
from d2dcell_channel.propagation.model import Fading, PropagationModel
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats, Ints

Whereabouts = Callable[[int], Positions]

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
        radio: RadioParameters,
        streams: RandomStreams,
        purpose: Stream,
        receivers_m: Positions,
        channel: PropagationModel,
        samples: int,
        later_m: Whereabouts | None = None,
    ) -> None:
        self._geometry, self._streams = geometry, streams
        self._receivers_m, self._later_m = receivers_m, later_m
        self._channel, self._sample_count = channel, samples
        load = geometry.neighbour_pairs
        if load is None:
            load = radio.max_pairs_per_subchannel if geometry.neighbours else 0
        if load > MAX_NEIGHBOUR_PAIRS:
            raise ValueError(
                f"each neighbour cell sends K pairs a subchannel, and {load} are too many to "
                f"emulate: keep K within {MAX_NEIGHBOUR_PAIRS}, or set geometry.neighbour_pairs"
            )
        self._powers_mw = np.array([radio.cu_power_mw] + [radio.d2d_power_mw] * load)
        self._senders_m = _senders_m(geometry, streams, load + 1, radio.subchannels)
        shape = load + 1, len(receivers_m), geometry.neighbours, channel.luck.draws
        # No method, since a cycle would keep every renewal's samples until the collector ran.
        draw = partial(_sent_mw, streams, purpose, channel.luck, self._powers_mw, shape)
        self._sent_mw = in_blocks(draw, prod(shape))

    def samples_mw(self, receiver: int) -> Floats:
        samples: Floats = self._samples_mw[receiver]
        return samples

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        offsets_m = self._senders_m(slot).take(subchannels, 0)
        receivers_m = self._later_m(slot) if self._later_m else self._receivers_m
        offsets_m -= receivers_m.take(receivers)[:, None]
        return self._channel.total(squared(offsets_m), self._sent_mw(slot).take(receivers, 1))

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
            senders, luck = _realisations(
                self._geometry, self._channel.luck, self._streams, layer, self._sample_count
            )
            sent = luck.copy()
            sent[:, 0] *= power_mw
            for some in _parts(self._sample_count, _VALUES_AT_ONCE // group):
                for few in _parts(len(places), group):
                    total = totals[few, some].copy()
                    for cell, cell_luck in zip(senders[..., some], sent[..., some], strict=True):
                        total += self._channel.gain(places[few] @ cell, cell_luck)
                    totals[few, some] = total
        return [totals[row] for row in rows]


class NeighbourCellsAtStation(NeighbourCells):
    """The station listens on every subchannel in every slot, so many slots are summed at once."""

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        return self._heard_mw(slot)[subchannels]

    @cached_property
    def _heard_mw(self) -> Callable[[int], Floats]:
        channel, senders_m, sent_mw = self._channel, self._senders_m, self._sent_mw

        def heard_mw(slots: range) -> list[Floats]:
            squared_m2 = squared(np.array([senders_m(slot) for slot in slots]))
            luck = np.array([sent_mw(slot) for slot in slots]).swapaxes(0, 1)
            return list(channel.total(squared_m2, luck))

        return in_blocks(heard_mw, 4 * senders_m(0).size)


def _sent_mw(
    streams: RandomStreams,
    purpose: Stream,
    law: Fading,
    powers_mw: Floats,
    shape: tuple[int, ...],
    slots: range,
) -> list[Floats]:
    """Each transmitter's luck on its way to each receiver, scaled by its power."""
    luck = law.of(normal(streams, purpose, slots, *shape))
    luck[0] *= powers_mw[:, None, None]
    return list(luck.transpose(1, 0, 3, 2, 4).reshape(len(slots), len(luck), shape[1], -1))


def _parts(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def _centres_m(geometry: Geometry) -> Positions:
    distance_m = geometry.neighbour_distance_m
    if distance_m is None:
        distance_m = (3 * geometry.reuse) ** 0.5 * geometry.radius_m
    turns = np.linspace(0, 1, geometry.neighbours, endpoint=False)
    centres_m: Positions = distance_m * np.exp(2j * np.pi * turns)
    return centres_m


@lru_cache(maxsize=2)
def _senders_m(
    geometry: Geometry, streams: RandomStreams, layers: int, subchannels: int
) -> Callable[[int], Positions]:
    """A slot's transmitters on each subchannel, which the station and the DRxs both hear."""
    shape = layers, subchannels, geometry.neighbours, 2

    def draw(slots: range) -> list[Positions]:
        drawn = uniform(streams, Stream.NEIGHBOUR_POSITIONS, slots, *shape)
        senders_m = _centres_m(geometry) + in_disc_of(drawn, geometry.radius_m)
        return list(senders_m.swapaxes(1, 2).reshape(len(slots), subchannels, -1))

    return in_blocks(draw, prod(shape))


@lru_cache(maxsize=16)
def _realisations(
    geometry: Geometry, law: Fading, streams: RandomStreams, layer: int, count: int
) -> tuple[Floats, Floats]:
    """One layer's positions, as |s|², x, y and 1, and its luck: `count` for each neighbour."""
    rng = streams.generator(Stream.NEIGHBOUR_SAMPLES, layer)
    offsets_m = in_disc(rng, geometry.radius_m, geometry.neighbours, count)
    senders_m = _centres_m(geometry)[:, None] + offsets_m
    x_m, y_m = senders_m.real, senders_m.imag
    terms = np.stack([x_m**2 + y_m**2, x_m, y_m, np.ones_like(x_m)], axis=1)
    luck = law.of(rng.standard_normal((*offsets_m.shape, law.draws)))
    return terms, luck.swapaxes(0, 1)
