"""A user's own path loss: a function from distances in metres to losses in dB."""

import hashlib
import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from d2dcell_channel.propagation.model import LN10_OVER_10, MIN_DISTANCE_M, DistanceOnlyModel
from d2dcell_io.messages import escaped
from d2dcell_io.user_code import load_function
from d2dcell_io.user_code import source_file as source_file
from d2dcell_protocol.units import Floats

LossFunction = Callable[..., object]

_EXAMPLE = "as in `def loss(distance_m): return 40 + 30 * np.log10(distance_m)`"
_TEST_DISTANCES_M = np.geomspace(MIN_DISTANCE_M, 10_000, 4001)
_TEST_CARRIERS_GHZ = 2.0, 5.9


@dataclass(frozen=True)
class UserPathLoss(DistanceOnlyModel):
    """The function also gets `carrier_ghz`, if it has a parameter of that name."""

    function: LossFunction
    carrier_ghz: float

    def path_gain(self, squared_m2: Floats) -> Floats:
        distance_m = np.sqrt(np.maximum(squared_m2, MIN_DISTANCE_M**2), dtype=float).ravel()
        if not distance_m.size:
            return np.zeros(np.shape(squared_m2))
        loss_db = _loss_db(self.function, distance_m, self._keywords)
        if not loss_db.min() >= 0:  # negative, or NaN
            first = int(np.argmin(loss_db >= 0))
            raise _error(
                self.function,
                f"gives {loss_db[first]:.4g} at {distance_m[first]:.4g} m: "
                "return a loss in dB, from 0 up, not a gain",
            )
        gains: Floats = np.exp(-LN10_OVER_10 * loss_db).reshape(np.shape(squared_m2))
        return gains

    @cached_property
    def _keywords(self) -> dict[str, float]:
        return _keywords(self.function, self.carrier_ghz)


def load(model: str | LossFunction) -> LossFunction:
    """The function that `module:function` names. A module that was edited is imported again."""
    if isinstance(model, str):
        return load_function(model, "path loss", reload_if_edited=True)
    return model


def check(function: LossFunction) -> None:
    """Raises a ValueError for the usual mistakes, before anything is simulated."""
    if not isinstance(function, Hashable):
        raise _error(function, "cannot be hashed: pass its method, or freeze its dataclass")
    keywords = _keywords(function, _TEST_CARRIERS_GHZ[0])
    loss_db = _loss_db(function, _TEST_DISTANCES_M, keywords)
    repeated_db = _loss_db(function, _TEST_DISTANCES_M, keywords)
    if not np.array_equal(loss_db, repeated_db, equal_nan=True):
        raise _error(function, "is random: leave shadowing to geometry.shadowing_db")
    if (loss_db > 0).any() and not (loss_db >= 1).any():
        raise _error(function, f"gives ratios below 1: return a loss in dB, {_EXAMPLE}")
    median = np.median(loss_db)
    if 1000 < median < np.inf:
        raise _error(
            function,
            f"gives {median:.3g}, as a ratio would: return a loss in dB, or inf for no signal",
        )


def label(function: LossFunction) -> str:
    """Its name and a digest of its values, which tells two lambdas, or two edits, apart."""
    losses_db = [
        _loss_db(function, _TEST_DISTANCES_M, _keywords(function, carrier_ghz))
        for carrier_ghz in _TEST_CARRIERS_GHZ
    ]
    digest = hashlib.sha256(np.round(losses_db, 6).tobytes()).hexdigest()[:8]
    return f"{getattr(function, '__module__', '')}:{_name(function)}#{digest}"


def _keywords(function: LossFunction, carrier_ghz: float) -> dict[str, float]:
    """The keyword arguments to call it with."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # a compiled function may have no signature
        return {}
    return {"carrier_ghz": carrier_ghz} if "carrier_ghz" in parameters else {}


def _loss_db(function: LossFunction, distance_m: Floats, keywords: dict[str, float]) -> Floats:
    try:
        with np.errstate(all="ignore"):
            returned = function(distance_m.copy(), **keywords)
    except Exception as error:
        raise _error(
            function, f"failed ({type(error).__name__}: {error}): it gets a NumPy array, {_EXAMPLE}"
        ) from error
    loss_db = np.asarray(returned)
    if loss_db.shape != distance_m.shape or loss_db.dtype.kind not in "fiu":
        raise _error(
            function,
            f"gives {loss_db.dtype} shaped {loss_db.shape} for {len(distance_m):,} distances: "
            f"return one real number for each, {_EXAMPLE}",
        )
    return loss_db.astype(float, copy=False)


def _name(function: LossFunction) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _error(function: LossFunction, fault: str) -> ValueError:
    return ValueError(escaped(f"the path loss {_name(function)} {fault}"))
