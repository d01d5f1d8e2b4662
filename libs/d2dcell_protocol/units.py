"""Decibels at the edges, linear inside: the one place that converts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Far beyond any radio, and small enough that no product of a power and a gain overflows.
DB_LIMIT = 300.0


def from_db(decibels: ArrayLike) -> Floats:
    """dB to a ratio, or dBm to mW."""
    return np.power(10.0, np.asarray(decibels, dtype=np.float64) / 10)


def to_db(linear: ArrayLike) -> Floats:
    """A ratio to dB, or mW to dBm, held within ±DB_LIMIT so that zero can be sent as JSON."""
    decibels: Floats = 10 * np.log10(np.maximum(np.asarray(linear, dtype=np.float64), 1e-300))
    return np.minimum(np.maximum(decibels, -DB_LIMIT), DB_LIMIT)


def rate_bps_hz(sinr: ArrayLike) -> Floats:
    """Shannon's rate, log2(1 + SINR)."""
    return np.log2(1 + np.asarray(sinr, dtype=np.float64))


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The array in row order and read-only, as a user's scheduler is given it."""
    array = np.ascontiguousarray(array)
    array.setflags(write=False)
    return array
