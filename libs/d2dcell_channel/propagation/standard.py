"""3GPP's channel models, as other simulators implement them. Devices are 1.5 m above the ground.

In the formulas lg is log10, f is the carrier in GHz, d is the distance on the ground in metres,
and D is the distance between the antennas. LOS is line of sight, and NLOS is none.
docs/reference/channel.md has the sources.
"""

from abc import abstractmethod
from dataclasses import dataclass
from math import log10 as lg

import numpy as np

from d2dcell_channel.propagation.model import (
    LN10_OVER_10,
    MIN_DISTANCE_M,
    Fading,
    LinkParameters,
    PropagationModel,
)
from d2dcell_protocol.units import Floats

_DEVICE_HEIGHT_M = 1.5


class _FadingWithLosState(Fading):
    normals_per_link = 6

    def from_normal(self, normal: Floats) -> Floats:
        """Rayleigh fading, shadowing, the LOS draw and the blockage draw, in single precision."""
        z = np.moveaxis(normal, -1, 0)
        rayleigh = (z[0] ** 2 + z[1] ** 2) / 2
        uniform = np.exp(-(z[3] ** 2 + z[4] ** 2) / 2)
        return np.array([rayleigh, self.shadowing_db * z[2], uniform, z[5]], np.float32)


@dataclass(frozen=True)
class LosModel(PropagationModel):
    """A model in which a link is LOS or NLOS at random. Each tuple has the LOS value first."""

    carrier_ghz: float

    has_los_state = True
    shadowing_db = (0.0, 0.0)
    decorrelation_m = (0.0, 0.0)

    @abstractmethod
    def los_probability(self, distance_m: Floats) -> Floats:
        """P(LOS) at each distance d."""

    @abstractmethod
    def losses_db(self, distance_m: Floats, blockage_draw: Floats | float) -> tuple[Floats, Floats]:
        """The LOS and the NLOS path loss at each distance d."""

    def parameters(
        self, squared_m2: Floats, los_draw: Floats | float = 0, blockage_draw: Floats | float = 0
    ) -> LinkParameters:
        is_los, loss_db = self._state_and_loss_db(squared_m2, los_draw, blockage_draw)
        return LinkParameters(
            path_gain=np.exp(-LN10_OVER_10 * loss_db),
            shadowing_db=_select(is_los, *self.shadowing_db),
            decorrelation_m=_select(is_los, *self.decorrelation_m),
        )

    @property
    def fading(self) -> Fading:
        return _FadingWithLosState(shadowing_db=1)  # `gain` scales it, once it knows the state

    def gain(self, squared_m2: Floats, fading: Floats) -> Floats:
        rayleigh, shadowing, los_draw, blockage_draw = fading
        squared_m2 = squared_m2.astype(fading.dtype)
        is_los, loss_db = self._state_and_loss_db(squared_m2, los_draw, blockage_draw)
        loss_db -= _select(is_los, *self.shadowing_db) * shadowing
        gains: Floats = np.exp(-LN10_OVER_10 * loss_db) * rayleigh
        return gains

    def _state_and_loss_db(
        self, squared_m2: Floats, los_draw: Floats | float, blockage_draw: Floats | float
    ) -> tuple[Floats, Floats]:
        """The state is 1.0 for LOS and 0.0 for NLOS."""
        distance_m = np.sqrt(np.maximum(squared_m2, MIN_DISTANCE_M**2))
        is_los = (los_draw <= self.los_probability(distance_m)).astype(distance_m.dtype)
        return is_los, _select(is_los, *self.losses_db(distance_m, blockage_draw))


class _Tr38901(LosModel):
    """Links to the station in TR 38.901, which holds from 10 m: a nearer device counts as 10 m.

    With `los` = (A, B, C), the LOS loss is A + B lg D + 20 lg f up to the breakpoint b, and
    A + 40 lg D + 20 lg f − C lg(b² + Δh²) beyond it. With `nlos` = (A, B, C), the NLOS loss is
    the larger of that and A + B lg D + C lg f.
    """

    station_height_m: float
    los_decay_m: float
    los: tuple[float, float, float]
    nlos: tuple[float, float, float]

    def los_probability(self, distance_m: Floats) -> Floats:
        return _urban_los_probability(distance_m, self.los_decay_m)

    def losses_db(self, distance_m: Floats, blockage_draw: Floats | float) -> tuple[Floats, Floats]:
        height_difference_m = self.station_height_m - _DEVICE_HEIGHT_M
        breakpoint_m = _breakpoint_m(
            self.station_height_m - 1, _DEVICE_HEIGHT_M - 1, self.carrier_ghz
        )
        lg_f = lg(self.carrier_ghz)
        lg_D = np.log10(np.maximum(distance_m, 10) ** 2 + height_difference_m**2) / 2

        intercept_db, slope_db, breakpoint_db = self.los
        beyond_db = 40 * lg_D - breakpoint_db * lg(breakpoint_m**2 + height_difference_m**2)
        # The two lines cross at the breakpoint, so the larger is always the one that applies.
        los_db = np.maximum(slope_db * lg_D, beyond_db) + (intercept_db + 20 * lg_f)

        intercept_db, slope_db, carrier_db = self.nlos
        nlos_db = slope_db * lg_D + (intercept_db + carrier_db * lg_f)
        return los_db, np.maximum(los_db, nlos_db)


class Uma(_Tr38901):
    """Urban macrocell."""

    station_height_m = 25
    los_decay_m = 63
    los = (28, 22, 9)
    nlos = (13.54, 39.08, 20)
    shadowing_db = (4, 6)
    decorrelation_m = (37, 50)


class Umi(_Tr38901):
    """Urban microcell, in a street canyon."""

    station_height_m = 10
    los_decay_m = 36
    los = (32.4, 21, 9.5)
    nlos = (22.4, 35.3, 21.3)
    shadowing_db = (4, 7.82)
    decorrelation_m = (10, 13)


class Outdoor(LosModel):
    """Between pedestrians outdoors, TR 36.843: WINNER+ B1, and never less than free space.

    The NLOS loss is 5 dB below B1's. P(LOS) and the decorrelation distances are UMi's.
    """

    shadowing_db = (7, 7)
    decorrelation_m = Umi.decorrelation_m
    max_carrier_ghz = 6.0
    _EFFECTIVE_HEIGHT_M = 0.8

    def los_probability(self, distance_m: Floats) -> Floats:
        return _urban_los_probability(distance_m, Umi.los_decay_m)

    def losses_db(self, distance_m: Floats, blockage_draw: Floats | float) -> tuple[Floats, Floats]:
        lg_d, lg_f, lg_h = np.log10(distance_m), lg(self.carrier_ghz), lg(_DEVICE_HEIGHT_M)
        effective_m = self._EFFECTIVE_HEIGHT_M
        free_space_db = 20 * lg_d + (46.4 + 20 * lg(self.carrier_ghz / 5))
        los_db = np.where(
            distance_m < _breakpoint_m(effective_m, effective_m, self.carrier_ghz),
            22.7 * lg_d + (27 + 20 * lg_f),
            40 * lg_d + (7.56 - 34.6 * lg(effective_m) + 2.7 * lg_f),
        )
        # Below 3 m free space alone applies. Such a link is always LOS.
        los_db *= distance_m >= 3
        intercept_db, carrier_db = self._nlos_band()
        nlos_db = (44.9 - 6.55 * lg_h) * lg_d + (5.83 * lg_h + intercept_db + carrier_db * lg_f)
        return np.maximum(free_space_db, los_db), np.maximum(free_space_db, nlos_db)

    def _nlos_band(self) -> tuple[float, float]:
        """B1's constant term less 5 dB, and its coefficient of lg f, in the carrier's band."""
        if self.carrier_ghz < 1.5:
            return 11.33, 26.16
        if self.carrier_ghz <= 2:
            return 9.78, 34.97
        return 13.38, 23.0


class Highway(LosModel):
    """Between cars of equal height, TR 37.885. What blocks the line of sight is another car.

    The LOS loss is 32.4 + 20 lg d + 20 lg f. A car in the way adds max(0, X), where X is normal
    with a mean of 5 + max(0, 15 lg d − 41) and a standard deviation of 4.
    """

    shadowing_db = (3, 3)
    decorrelation_m = (25, 25)

    def los_probability(self, distance_m: Floats) -> Floats:
        near = (2.1013e-6 * distance_m - 0.002) * distance_m + 1.0193
        far = 0.54 - 0.001 * (distance_m - 475)
        return np.where(distance_m <= 475, near, far).clip(0, 1)

    def losses_db(self, distance_m: Floats, blockage_draw: Floats | float) -> tuple[Floats, Floats]:
        lg_d = np.log10(distance_m)
        los_db = 20 * lg_d + (32.4 + 20 * lg(self.carrier_ghz))
        blockage_db = 5 + np.maximum(15 * lg_d - 41, 0) + 4 * blockage_draw
        return los_db, los_db + np.maximum(blockage_db, 0)


STATION_MODELS: dict[str, type[LosModel]] = {"uma": Uma, "umi": Umi}
D2D_MODELS: dict[str, type[LosModel]] = {"outdoor": Outdoor, "highway": Highway}


def _urban_los_probability(distance_m: Floats, decay_m: float) -> Floats:
    """1 up to 18 m, and then 18/d + (1 − 18/d) e^(−d / `decay_m`)."""
    near = 18 / np.maximum(distance_m, 18)
    # The exponent is capped, because subnormal numbers in single precision are slow.
    probability: Floats = near + (1 - near) * np.exp(np.maximum(distance_m / -decay_m, -50))
    return probability


def _breakpoint_m(height_m: float, other_height_m: float, carrier_ghz: float) -> float:
    """4 h h' f / c, for the two antennas' effective heights."""
    return 4 * height_m * other_height_m * carrier_ghz / 0.3


def _select(is_los: Floats, los: Floats | float, nlos: Floats | float) -> Floats:
    """`np.where` by arithmetic, which is quicker on a random mask."""
    return nlos + is_los * (los - nlos)
