"""3GPP's channel models, as other simulators implement them. Devices are 1.5 m above the ground.

In the formulas lg is log10, f the carrier in GHz, d the distance on the ground in metres, and
D the distance between the antennas.
"""

from abc import abstractmethod
from dataclasses import dataclass
from math import log10 as lg

import numpy as np

from d2dcell_channel.propagation.model import (
    LN10_OVER_10,
    MIN_DISTANCE_M,
    Fading,
    Path,
    PropagationModel,
)
from d2dcell_protocol.units import Floats

_DEVICE_M = 1.5


class _SightedLuck(Fading):
    draws = 6

    def of(self, normal: Floats) -> Floats:
        """Fading, shadowing, sight and obstacle, in single precision for speed."""
        z = np.moveaxis(normal, -1, 0)
        fading, sight = (z[0] ** 2 + z[1] ** 2) / 2, np.exp(-(z[3] ** 2 + z[4] ** 2) / 2)
        return np.array([fading, self.shadowing_db * z[2], sight, z[5]], np.float32)


@dataclass(frozen=True)
class LosModel(PropagationModel):
    """A model in which a link has a line of sight (LOS) or not (NLOS). Pairs are in that order."""

    carrier_ghz: float

    sighted = True
    shadowing_db = (0.0, 0.0)
    decorrelation_m = (0.0, 0.0)

    @abstractmethod
    def los_probability(self, distance_m: Floats) -> Floats: ...

    @abstractmethod
    def losses_db(self, distance_m: Floats, obstacle: Floats | float) -> tuple[Floats, Floats]:
        """`obstacle` is a standard normal draw, for a loss that depends on what is in the way."""

    def path(self, squared_m2: Floats, sight: Floats | float, obstacle: Floats | float) -> Path:
        clear, loss_db = self._state(squared_m2, sight, obstacle)
        return Path(
            np.exp(-LN10_OVER_10 * loss_db),
            _either(clear, *self.shadowing_db),
            _either(clear, *self.decorrelation_m),
        )

    @property
    def luck(self) -> Fading:
        return _SightedLuck(shadowing_db=1)

    def gain(self, squared_m2: Floats, luck: Floats) -> Floats:
        fading, shadowing, sight, obstacle = luck
        clear, loss_db = self._state(squared_m2.astype(luck.dtype), sight, obstacle)
        loss_db -= _either(clear, *self.shadowing_db) * shadowing
        gains: Floats = np.exp(-LN10_OVER_10 * loss_db) * fading
        return gains

    def _state(
        self, squared_m2: Floats, sight: Floats | float, obstacle: Floats | float
    ) -> tuple[Floats, Floats]:
        """1 where there is a line of sight and else 0, and the loss."""
        distance_m = np.sqrt(np.maximum(squared_m2, MIN_DISTANCE_M**2))
        clear = (sight <= self.los_probability(distance_m)).astype(distance_m.dtype)
        return clear, _either(clear, *self.losses_db(distance_m, obstacle))


class _ToStation(LosModel):
    """TR 38.901, which holds from 10 m: a nearer device counts as that far away."""

    height_m: float
    street_m: float  # how quickly the line of sight is lost
    los: tuple[float, float, float]  # the loss at 1 m, per decade, and the breakpoint's weight
    nlos: tuple[float, float, float]  # the loss at 1 m, per decade, and per decade of f

    def los_probability(self, distance_m: Floats) -> Floats:
        return _among_buildings(distance_m, self.street_m)

    def losses_db(self, distance_m: Floats, obstacle: Floats | float) -> tuple[Floats, Floats]:
        lg_f, above_m = lg(self.carrier_ghz), self.height_m - _DEVICE_M
        break_m = _breakpoint_m(self.height_m - 1, _DEVICE_M - 1, self.carrier_ghz)
        lg_D = np.log10(np.maximum(distance_m, 10) ** 2 + above_m**2) / 2
        at_1m_db, slope_db, weight_db = self.los
        # The two lines cross at the breakpoint, so the larger is always the one that applies.
        beyond_db = 40 * lg_D - weight_db * lg(break_m**2 + above_m**2)
        los_db = np.maximum(slope_db * lg_D, beyond_db) + (at_1m_db + 20 * lg_f)
        at_1m_db, slope_db, carrier_db = self.nlos
        return los_db, np.maximum(los_db, slope_db * lg_D + (at_1m_db + carrier_db * lg_f))


class Uma(_ToStation):
    """Urban macrocell."""

    height_m, street_m = 25, 63
    los, nlos = (28, 22, 9), (13.54, 39.08, 20)
    shadowing_db, decorrelation_m = (4, 6), (37, 50)


class Umi(_ToStation):
    """Urban microcell, in a street canyon."""

    height_m, street_m = 10, 36
    los, nlos = (32.4, 21, 9.5), (22.4, 35.3, 21.3)
    shadowing_db, decorrelation_m = (4, 7.82), (10, 13)


class Outdoor(LosModel):
    """Between people outdoors, TR 36.843. Its decorrelation distances are borrowed from UMi."""

    shadowing_db, decorrelation_m = (7, 7), Umi.decorrelation_m
    max_carrier_ghz = 6.0

    def los_probability(self, distance_m: Floats) -> Floats:
        return _among_buildings(distance_m, Umi.street_m)

    def losses_db(self, distance_m: Floats, obstacle: Floats | float) -> tuple[Floats, Floats]:
        lg_d, lg_f, lg_h = np.log10(distance_m), lg(self.carrier_ghz), lg(_DEVICE_M)
        free_db = 20 * lg_d + (46.4 + 20 * lg(self.carrier_ghz / 5))
        los_db = np.where(
            distance_m < _breakpoint_m(0.8, 0.8, self.carrier_ghz),
            22.7 * lg_d + (27 + 20 * lg_f),
            40 * lg_d + (7.56 - 34.6 * lg(0.8) + 2.7 * lg_f),
        )
        nlos_db = (44.9 - 6.55 * lg_h) * lg_d + (5.83 * lg_h + 9.78 + 34.97 * lg_f)
        # Below 3 m, where free space alone applies, there is always a line of sight.
        return np.maximum(free_db, los_db * (distance_m >= 3)), np.maximum(free_db, nlos_db)


class Highway(LosModel):
    """Between cars of equal height, TR 37.885. What blocks the line of sight is another car."""

    shadowing_db, decorrelation_m = (3, 3), (25, 25)

    def los_probability(self, distance_m: Floats) -> Floats:
        near = (2.1013e-6 * distance_m - 0.002) * distance_m + 1.0193
        return np.where(distance_m <= 475, near, 0.54 - 0.001 * (distance_m - 475)).clip(0, 1)

    def losses_db(self, distance_m: Floats, obstacle: Floats | float) -> tuple[Floats, Floats]:
        lg_d = np.log10(distance_m)
        los_db = 20 * lg_d + (32.4 + 20 * lg(self.carrier_ghz))
        blockage_db = 5 + np.maximum(15 * lg_d - 41, 0) + 4 * obstacle
        return los_db, los_db + np.maximum(blockage_db, 0)


STATION_MODELS: dict[str, type[LosModel]] = {"uma": Uma, "umi": Umi}
D2D_MODELS: dict[str, type[LosModel]] = {"outdoor": Outdoor, "highway": Highway}


def _among_buildings(distance_m: Floats, street_m: float) -> Floats:
    near = 18 / np.maximum(distance_m, 18)
    # Capped, because numbers too small for single precision are slow.
    probability: Floats = near + (1 - near) * np.exp(np.maximum(distance_m / -street_m, -50))
    return probability


def _breakpoint_m(height_m: float, other_m: float, carrier_ghz: float) -> float:
    return 4 * height_m * other_m * carrier_ghz / 0.3


def _either(clear: Floats, los: Floats | float, nlos: Floats | float) -> Floats:
    """Arithmetic, because `np.where` is slow on a random mask."""
    return nlos + clear * (los - nlos)
