"""The interface of a propagation model, and the paper's model.

Distances are passed squared, which saves a square root for most links.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2dcell_protocol.units import Floats

LN10_OVER_10 = math.log(10) / 10  # 10^(x/10) is exp(LN10_OVER_10 · x), which is quicker
MIN_DISTANCE_M = 1.0  # shorter links count as this long, since the gain at 0 m is unbounded
_DECORRELATION_M = 50.0  # that of UMa without line of sight, which has the paper's 6 dB
_LN_2 = math.log(2)


class LinkParameters(NamedTuple):
    """The large-scale parameters of an array of links.

    Attributes:
        path_gain: The linear gain before shadowing and fading.
        shadowing_db: The standard deviation of lognormal shadowing.
        decorrelation_m: The distance over which shadowing's correlation falls to 1/e.
    """

    path_gain: Floats
    shadowing_db: Floats | float
    decorrelation_m: Floats | float


@dataclass(frozen=True)
class Fading:
    """The random part of a link that is used only once, as those from neighbour cells are.

    Propagation models whose `Fading` is equal can share their samples of it.
    """

    shadowing_db: float

    normals_per_link = 3

    def from_normal(self, normal: Floats) -> Floats:
        """From standard normal draws, shaped (..., `normals_per_link`), to (components, ...).

        Component 0 multiplies the gain, so a transmit power can be folded into it.
        """
        return shadowed_rayleigh(normal, self.shadowing_db)[None]


class PropagationModel(ABC):
    """A link inside the cell has lasting `parameters`. One from outside gets a `gain` at once."""

    has_los_state = False

    @abstractmethod
    def parameters(
        self, squared_m2: Floats, los_draw: Floats | float = 0, blockage_draw: Floats | float = 0
    ) -> LinkParameters:
        """The large-scale parameters of links of these squared lengths.

        Args:
            los_draw: Uniform on [0, 1]. A link has line of sight if this is at most P(LOS).
            blockage_draw: Standard normal, for a loss that depends on what blocks the link.
        """

    @property
    @abstractmethod
    def fading(self) -> Fading:
        """What turns normal draws into the `fading` argument of `gain`."""

    @abstractmethod
    def gain(self, squared_m2: Floats, fading: Floats) -> Floats:
        """Linear power gains, with shadowing and fading."""

    def total_gain(self, squared_m2: Floats, fading: Floats) -> Floats:
        """The sum of `gain` along the last axis."""
        total: Floats = self.gain(squared_m2, fading).sum(axis=-1, dtype=float)
        return total


@dataclass(frozen=True)
class DistanceOnlyModel(PropagationModel):
    """A path loss that depends on the distance alone, with lognormal shadowing."""

    shadowing_db: float

    @abstractmethod
    def path_gain(self, squared_m2: Floats) -> Floats:
        """The linear gain before shadowing and fading, at these squared distances."""

    def parameters(
        self, squared_m2: Floats, los_draw: Floats | float = 0, blockage_draw: Floats | float = 0
    ) -> LinkParameters:
        return LinkParameters(self.path_gain(squared_m2), self.shadowing_db, _DECORRELATION_M)

    @property
    def fading(self) -> Fading:
        return Fading(self.shadowing_db)

    def gain(self, squared_m2: Floats, fading: Floats) -> Floats:
        gains = self.path_gain(squared_m2)
        gains *= fading[0]
        return gains

    def total_gain(self, squared_m2: Floats, fading: Floats) -> Floats:
        total: Floats = np.vecdot(self.path_gain(squared_m2), fading[0])
        return total


@dataclass(frozen=True)
class LogDistanceModel(DistanceOnlyModel):
    """Section IV's loss of `intercept_db + slope_db × log10(d)`, with d in km."""

    intercept_db: float
    slope_db: float

    def path_gain(self, squared_m2: Floats) -> Floats:
        gain_at_1m: float = 10 ** ((3 * self.slope_db - self.intercept_db) / 10)
        spreading = np.maximum(squared_m2, MIN_DISTANCE_M**2)
        spreading **= self.slope_db / 20
        return gain_at_1m / spreading


def shadowed_rayleigh(normal: Floats, shadowing_db: Floats | float) -> Floats:
    """Rayleigh fading's power times lognormal shadowing: (z0² + z1²)/2 · 10^(σ·z2/10).

    Args:
        normal: Standard normal draws z, shaped (..., 3).
        shadowing_db: σ, one value or one for each link.
    """
    # In place, since these are the largest arrays of a slot.
    gains: Floats = LN10_OVER_10 * shadowing_db * normal[..., 2]
    gains -= _LN_2
    np.exp(gains, out=gains)
    rayleigh = np.square(normal[..., 0])
    rayleigh += np.square(normal[..., 1])
    gains *= rayleigh
    return gains
