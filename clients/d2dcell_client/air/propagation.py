"""Positions, path loss, shadowing and fading (Section IV). A position is x + iy, in metres."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from d2dcell_protocol.fields import Request
from d2dcell_protocol.units import Floats

Positions = NDArray[np.complex128]

MAX_NEIGHBOUR_PAIRS = 100
_NEPERS_PER_DB, _LN_2 = math.log(10) / 10, math.log(2)
_NEAREST_M = 1.0  # path loss is unbounded at zero distance


@dataclass(frozen=True)
class PathLoss:
    """A loss of `intercept + slope × log10(d)` dB, with d in km."""

    intercept_db: float
    slope_db: float

    def gain(self, offset_m: Positions) -> Floats:
        return self.gain_at(offset_m.real**2 + offset_m.imag**2)

    def gain_at(self, squared_m2: Floats, sent: Floats | float = 1.0) -> Floats:
        """The gain over squared distances, or what arrives of `sent`."""
        spreading = np.maximum(squared_m2, _NEAREST_M**2)
        spreading **= self.slope_db / 20
        gain: Floats = sent * 10 ** ((3 * self.slope_db - self.intercept_db) / 10) / spreading
        return gain


class Geometry(Request):
    """A scenario's `[geometry]` table. The defaults are those of Section IV."""

    radius_m: float = Field(default=500.0, ge=1, le=1e5)
    pair_radius_m: float = Field(default=50.0, ge=0, le=1e5)
    shadowing_db: float = Field(default=6.0, ge=0, le=30)
    drx_loss_db: float = Field(default=148.0, ge=0, le=250)
    drx_slope_db: float = Field(default=40.0, ge=0, le=80)
    station_loss_db: float = Field(default=128.1, ge=0, le=250)
    station_slope_db: float = Field(default=37.6, ge=0, le=80)
    # The paper does not give its neighbour cells.
    neighbours: int = Field(default=6, ge=0, le=36)
    neighbour_distance_m: float | None = Field(default=None, ge=0, le=1e6)  # √3 × the radius
    neighbour_pairs: int | None = Field(default=None, ge=0, le=MAX_NEIGHBOUR_PAIRS)  # K

    @property
    def to_drx(self) -> PathLoss:
        return PathLoss(self.drx_loss_db, self.drx_slope_db)

    @property
    def to_station(self) -> PathLoss:
        return PathLoss(self.station_loss_db, self.station_slope_db)

    def fading(self, rng: np.random.Generator, *shape: int) -> Floats:
        """Rayleigh fading times lognormal shadowing, as power gains.

        One call to the generator draws both, so a longer first axis only adds rows.
        """
        return self.fading_of(rng.standard_normal((*shape, 3)))

    def fading_of(self, normal: Floats) -> Floats:
        """The same, from three standard normal draws along the last axis."""
        gains: Floats = np.exp(_NEPERS_PER_DB * self.shadowing_db * normal[..., 2] - _LN_2)
        gains *= normal[..., 0] ** 2 + normal[..., 1] ** 2
        return gains


def in_disc(rng: np.random.Generator, radius_m: float | Floats, *shape: int) -> Positions:
    """Points uniform in a disc about the origin. A longer first axis only adds rows."""
    return in_disc_of(rng.random((*shape, 2)), radius_m)


def in_disc_of(uniform: Floats, radius_m: float | Floats) -> Positions:
    """The same, from two uniform draws along the last axis."""
    # e^(2πiu), from the tangent of its half angle, which NumPy computes ten times as fast.
    tangent = np.tan(np.pi * uniform[..., 1])
    squared = tangent * tangent
    scale = radius_m * np.sqrt(uniform[..., 0]) / (1 + squared)
    points = np.empty(scale.shape, complex)
    points.real, points.imag = scale * (1 - squared), 2 * scale * tangent
    return points
