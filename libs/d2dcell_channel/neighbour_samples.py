"""Samples of the neighbour cells' interference, from which receivers take their quantiles.

Most of a drop's set-up time is spent here, on receivers × samples × transmitters links.
"""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from d2dcell_channel.geometry import Geometry, Positions, disc_points
from d2dcell_channel.propagation.model import Fading, PropagationModel
from d2dcell_channel.streams import RandomStreams, Stream
from d2dcell_protocol.units import Floats

# A tile is small enough to stay in the processor's cache, and for BLAS to use one thread.
_TILE_RECEIVERS = 8
_TILE_VALUES = 16_000


class NeighbourSamples:
    """The samples at a set of receivers, for any number of layers of transmitters.

    All receivers see the same realisations of the transmitters, which leaves each one's own
    distribution exact.
    """

    def __init__(
        self,
        geometry: Geometry,
        propagation: PropagationModel,
        streams: RandomStreams,
        receivers_m: Positions,
        count: int,
    ) -> None:
        self._geometry, self._propagation, self._streams = geometry, propagation, streams
        self._count = count
        # |s − p|² = |s|² − 2 s·p + |p|², so all squared distances are one matrix product.
        x_m, y_m = receivers_m.real, receivers_m.imag
        self._terms = np.column_stack([np.ones_like(x_m), -2 * x_m, -2 * y_m, x_m**2 + y_m**2])
        self._latest: tuple[tuple[float, ...], Floats] | None = None

    def totals_mw(self, powers_mw: tuple[float, ...]) -> Floats:
        """The interference from layers of these transmit powers, shaped (receivers, samples).

        If the latest answer was for the first of these layers, only the rest are added to it.
        A sweep over a rising K so computes each layer once.
        """
        done_mw, totals_mw = self._latest or ((), None)
        if totals_mw is None or powers_mw[: len(done_mw)] != done_mw:
            done_mw, totals_mw = (), np.zeros((len(self._terms), self._count))
        elif done_mw != powers_mw:
            totals_mw = totals_mw.copy()  # a smaller K may still be using it
        for layer in range(len(done_mw), len(powers_mw)):
            self._add_layer(totals_mw, layer, powers_mw[layer])
        self._latest = powers_mw, totals_mw
        return totals_mw

    def _add_layer(self, totals_mw: Floats, layer: int, power_mw: float) -> None:
        propagation, receivers = self._propagation, len(self._terms)
        terms, fading = _realisations(
            self._geometry, propagation.fading, self._streams, layer, self._count
        )
        fading_mw = fading.copy()
        fading_mw[:, 0] *= power_mw
        height = min(receivers, _TILE_RECEIVERS)
        for columns in _slices(self._count, _TILE_VALUES // height):
            cells = list(zip(terms[..., columns], fading_mw[..., columns], strict=True))
            for rows in _slices(receivers, height):
                tile_mw = totals_mw[rows, columns].copy()
                for cell_terms, cell_fading_mw in cells:
                    tile_mw += propagation.gain(self._terms[rows] @ cell_terms, cell_fading_mw)
                totals_mw[rows, columns] = tile_mw


def neighbour_samples(
    geometry: Geometry,
    propagation: PropagationModel,
    streams: RandomStreams,
    receivers_m: Positions,
    count: int,
) -> NeighbourSamples:
    """The same object for successive runs on one drop, whatever their K."""
    labels = tuple(geometry.user_model_labels())
    return _shared(geometry, propagation, streams, receivers_m.tobytes(), count, labels)


@lru_cache(maxsize=2)  # the station's and the DRxs'
def _shared(
    geometry: Geometry,
    propagation: PropagationModel,
    streams: RandomStreams,
    receivers: bytes,
    count: int,
    user_model_labels: Hashable,
) -> NeighbourSamples:
    receivers_m = np.frombuffer(receivers, np.complex128)
    return NeighbourSamples(geometry, propagation, streams, receivers_m, count)


@lru_cache(maxsize=16)
def _realisations(
    geometry: Geometry, fading: Fading, streams: RandomStreams, layer: int, count: int
) -> tuple[Floats, Floats]:
    """One layer's transmitters, `count` times over.

    Returns:
        Their positions s as the terms |s|², x, y and 1, shaped (cells, 4, count), and their
        fading, shaped (cells, components, count).
    """
    rng, shape = streams.generator(Stream.NEIGHBOUR_SAMPLES, layer), (geometry.neighbours, count)
    offsets_m = disc_points(rng.random((*shape, 2)), geometry.radius_m)
    positions_m = geometry.neighbour_centres_m()[:, None] + offsets_m
    x_m, y_m = positions_m.real, positions_m.imag
    terms = np.stack([x_m**2 + y_m**2, x_m, y_m, np.ones_like(x_m)], axis=1)
    drawn = fading.from_normal(rng.standard_normal((*shape, fading.normals_per_link)))
    return terms, drawn.swapaxes(0, 1)


def _slices(length: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, length, size)]
