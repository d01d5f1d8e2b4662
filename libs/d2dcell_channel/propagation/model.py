"""What a channel model is, and the paper's. Distances come squared, which saves a root."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2dcell_protocol.units import Floats

LN10_OVER_10 = math.log(10) / 10
MIN_DISTANCE_M = 1.0  # path loss is unbounded at zero distance
_DECORRELATION_M = 50.0  # UMa's without a line of sight, whose 6 dB of shadowing the paper has
_LN_2 = math.log(2)


class Path(NamedTuple):
    """Links' gains before shadowing and fading, and the law of their shadowing."""

    gain: Floats
    shadowing_db: Floats | float
    decorrelation_m: Floats | float


@dataclass(frozen=True)
class Fading:
    """What is random about a link that is used once. Models with equal luck share their draws."""

    shadowing_db: float

    draws = 3

    def of(self, normal: Floats) -> Floats:
        """From `draws` along the last axis to parts along the first. Part 0 scales the gain."""
        return faded(normal, self.shadowing_db)[None]


class PropagationModel(ABC):
    """A link of the cell has a `path` that lasts. One from a neighbour cell is all `luck`."""

    sighted = False  # whether a line of sight matters

    @abstractmethod
    def path(self, squared_m2: Floats, sight: Floats | float, obstacle: Floats | float) -> Path:
        """`sight` is a uniform draw and `obstacle` a normal one, where `sighted`."""

    @property
    @abstractmethod
    def luck(self) -> Fading: ...

    @abstractmethod
    def gain(self, squared_m2: Floats, luck: Floats) -> Floats:
        """Power gains, shadowing and fading included."""

    def total(self, squared_m2: Floats, luck: Floats) -> Floats:
        """Their sum along the last axis."""
        gains: Floats = self.gain(squared_m2, luck).sum(axis=-1, dtype=float)
        return gains


@dataclass(frozen=True)
class DistanceOnlyModel(PropagationModel):
    """One loss for each distance, with lognormal shadowing."""

    shadowing_db: float

    @abstractmethod
    def path_gain(self, squared_m2: Floats) -> Floats:
        """The linear gain before shadowing and fading, at these squared distances."""

    def path(self, squared_m2: Floats, sight: Floats | float, obstacle: Floats | float) -> Path:
        return Path(self.path_gain(squared_m2), self.shadowing_db, _DECORRELATION_M)

    @property
    def luck(self) -> Fading:
        return Fading(self.shadowing_db)

    def gain(self, squared_m2: Floats, luck: Floats) -> Floats:
        return self.path_gain(squared_m2) * luck[0]

    def total(self, squared_m2: Floats, luck: Floats) -> Floats:
        gains: Floats = np.vecdot(self.path_gain(squared_m2), luck[0])
        return gains


@dataclass(frozen=True)
class LogDistanceModel(DistanceOnlyModel):
    """Section IV's loss of `intercept + slope × log10(d)` dB, with d in km."""

    intercept_db: float
    slope_db: float

    def path_gain(self, squared_m2: Floats) -> Floats:
        spreading = np.maximum(squared_m2, MIN_DISTANCE_M**2)
        spreading **= self.slope_db / 20
        gain: Floats = 10 ** ((3 * self.slope_db - self.intercept_db) / 10) / spreading
        return gain


def faded(normal: Floats, shadowing_db: Floats | float) -> Floats:
    """Rayleigh fading times lognormal shadowing, from three normal draws along the last axis."""
    gains: Floats = np.exp(LN10_OVER_10 * shadowing_db * normal[..., 2] - _LN_2)
    gains *= normal[..., 0] ** 2 + normal[..., 1] ** 2
    return gains


class Plain(DistanceOnlyModel):
    """The former name, with the former name of its method."""

    def path_gain(self, squared_m2: Floats) -> Floats:
        return self.gain_at(squared_m2)  # type: ignore[attr-defined, no-any-return]


NEAREST_M = MIN_DISTANCE_M  # the former name
