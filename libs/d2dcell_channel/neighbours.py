"""Interference from emulated neighbour cells."""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from math import prod

import numpy as np

from d2dcell_channel.draws import in_blocks, normal, uniform
from d2dcell_channel.geometry import (
    MAX_NEIGHBOUR_PAIRS,
    Geometry,
    Positions,
    disc_points,
    squared_length,
)
from d2dcell_channel.model import RadioParameters
from d2dcell_channel.neighbour_samples import neighbour_samples
from d2dcell_channel.propagation.model import Fading, PropagationModel
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats, Ints

PositionsBySlot = Callable[[int], Positions]


class NeighbourCells:
    """A ring of cells, each with one CU and K DTxs per subchannel, dropped anew in every slot.

    The transmitters come in layers, each with one in every cell: first the CUs, and then K layers
    of DTxs. A larger K therefore keeps the draws of a smaller one.

    Args:
        purpose: The stream of each slot's fading.
        receivers_m: Where the receivers take their samples.
        propagation: The model of the links that end at those receivers.
        samples: How many samples each receiver has.
        receivers_by_slot: Where the receivers are in each slot, if they move.
    """

    def __init__(
        self,
        geometry: Geometry,
        radio: RadioParameters,
        streams: RandomStreams,
        purpose: Stream,
        receivers_m: Positions,
        propagation: PropagationModel,
        samples: int,
        receivers_by_slot: PositionsBySlot | None = None,
    ) -> None:
        self._geometry, self._streams, self._propagation = geometry, streams, propagation
        self._receivers_m, self._receivers_by_slot = receivers_m, receivers_by_slot
        self._sample_count = samples
        dtxs = geometry.dtxs_per_neighbour(radio.max_pairs_per_subchannel)
        if dtxs > MAX_NEIGHBOUR_PAIRS:
            raise ValueError(
                f"each neighbour cell sends K pairs a subchannel, and {dtxs} are too many to "
                f"emulate: keep K within {MAX_NEIGHBOUR_PAIRS}, or set geometry.neighbour_pairs"
            )
        self._powers_mw = (radio.cu_power_mw, *[radio.d2d_power_mw] * dtxs)
        layers, fading = len(self._powers_mw), propagation.fading
        self._transmitters_m = _transmitter_positions(geometry, streams, layers, radio.subchannels)
        shape = layers, len(receivers_m), geometry.neighbours, fading.normals_per_link
        # A bound method here would make a reference cycle. That would keep each renewal's
        # samples in memory until the garbage collector ran.
        draw = partial(_draw_fading_mw, streams, purpose, fading, self._powers_mw, shape)
        self._fading_mw = in_blocks(draw, prod(shape))

    def samples_mw(self, receiver: int) -> Floats:
        return self._samples_mw[receiver]

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        by_slot = self._receivers_by_slot
        receivers_m = by_slot(slot) if by_slot else self._receivers_m
        offsets_m = self._transmitters_m(slot).take(subchannels, axis=0)
        offsets_m -= receivers_m.take(receivers)[:, None]
        fading_mw = self._fading_mw(slot).take(receivers, axis=1)
        return self._propagation.total_gain(squared_length(offsets_m), fading_mw)

    @cached_property
    def _samples_mw(self) -> list[Floats]:
        distinct_m, rows = np.unique(self._receivers_m, return_inverse=True)
        samples = neighbour_samples(
            self._geometry, self._propagation, self._streams, distinct_m, self._sample_count
        )
        totals_mw = samples.totals_mw(self._powers_mw)
        return [totals_mw[row] for row in rows]


class NeighbourCellsAtStation(NeighbourCells):
    """The station listens on every subchannel in every slot, so many slots are summed at once."""

    def draw_mw(self, slot: int, subchannels: Ints, receivers: Ints) -> Floats:
        return self._received_mw(slot)[subchannels]

    @cached_property
    def _received_mw(self) -> Callable[[int], Floats]:
        propagation = self._propagation  # the closure must not refer to `self`, as in `__init__`
        transmitters_m, fading_mw = self._transmitters_m, self._fading_mw

        def received_mw(slots: range) -> list[Floats]:
            squared_m2 = squared_length(np.array([transmitters_m(slot) for slot in slots]))
            fading = np.array([fading_mw(slot) for slot in slots]).swapaxes(0, 1)
            return list(propagation.total_gain(squared_m2, fading))

        return in_blocks(received_mw, 4 * transmitters_m(0).size)


def _draw_fading_mw(
    streams: RandomStreams,
    purpose: Stream,
    fading: Fading,
    powers_mw: tuple[float, ...],
    shape: tuple[int, ...],
    slots: range,
) -> list[Floats]:
    """Each slot's fading times transmit power, shaped (components, receivers, transmitters)."""
    drawn = fading.from_normal(normal(streams, purpose, slots, *shape))
    components, _, layers, receivers, cells = drawn.shape
    drawn[0] *= np.reshape(powers_mw, (layers, 1, 1))
    by_receiver = drawn.transpose(1, 0, 3, 2, 4)
    return list(by_receiver.reshape(len(slots), components, receivers, layers * cells))


@lru_cache(maxsize=2)
def _transmitter_positions(
    geometry: Geometry, streams: RandomStreams, layers: int, subchannels: int
) -> PositionsBySlot:
    """Shaped (subchannels, transmitters). It is cached, since the station and the DRxs share it."""
    shape = layers, subchannels, geometry.neighbours, 2
    centres_m = geometry.neighbour_centres_m()

    def draw(slots: range) -> list[Positions]:
        drawn = uniform(streams, Stream.NEIGHBOUR_POSITIONS, slots, *shape)
        positions_m = centres_m + disc_points(drawn, geometry.radius_m)
        return list(positions_m.swapaxes(1, 2).reshape(len(slots), subchannels, -1))

    return in_blocks(draw, prod(shape))
