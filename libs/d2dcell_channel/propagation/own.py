"""A user's own path loss: a function from distances in metres to losses in dB."""

import hashlib
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from d2dcell_channel.propagation.model import LN10_OVER_10, NEAREST_M, Plain
from d2dcell_io.text import edition, quoted, shown
from d2dcell_protocol.units import Floats

Function = Callable[..., object]

_EXAMPLE = "as in `def loss(distance_m): return 40 + 30 * np.log10(distance_m)`"
_PROBES_M = np.geomspace(NEAREST_M, 10_000, 4001)
_loaded: dict[str, Hashable] = {}  # the edition of each module's file when it was imported


@dataclass(frozen=True)
class Own(Plain):
    """The function also gets `carrier_ghz`, if it has a parameter of that name."""

    function: Function
    carrier_ghz: float

    def gain_at(self, squared_m2: Floats, sent: Floats | float = 1.0) -> Floats:
        distance_m = np.sqrt(np.maximum(squared_m2, NEAREST_M**2), dtype=float).ravel()
        if not distance_m.size:
            return np.zeros(np.shape(squared_m2))
        loss_db = _call(self.function, distance_m, self.carrier_ghz)
        if not loss_db.min() >= 0:
            at = int((~(loss_db >= 0)).argmax())
            fault = f"gives {loss_db[at]:.4g} at {distance_m[at]:.4g} m"
            raise _wrong(self.function, f"{fault}: return a loss in dB, from 0 up, not a gain")
        gains: Floats = sent * np.exp(-LN10_OVER_10 * loss_db).reshape(np.shape(squared_m2))
        return gains


def load(model: str | Function) -> Function:
    """The function that `module:function` names. A module that was edited is imported again."""
    if not isinstance(model, str):
        return model
    # Last on the path, so that a stray file here never stands in for an installed library.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    name = model.partition(":")[0]
    try:
        if name not in sys.modules:
            importlib.invalidate_caches()
        module = importlib.import_module(name)
        now = edition(file) if (file := source_file(model)) else None
        if _loaded.setdefault(name, now) != now and name != "__main__":
            # The compiled copy knows its source only to the second.
            Path(getattr(module, "__cached__", None) or "-").unlink(missing_ok=True)
            importlib.reload(module)
            _loaded[name] = now
        function: Function = pkgutil.resolve_name(model)
    except (Exception, SystemExit) as error:
        cause = shown(f"cannot load {quoted(model)} ({type(error).__name__}: {error})")
        mend = "for the function loss in mine.py, here or installed, write mine:loss"
        raise ValueError(f"{cause}: {mend}") from error
    if not callable(function):
        raise ValueError(f"{quoted(model)} is not a function")
    return function


def source_file(model: str) -> Path | None:
    """The file of a `module:function` that has been loaded."""
    file = getattr(sys.modules.get(model.partition(":")[0]), "__file__", None)
    return Path(file) if file and Path(file).is_file() else None


def check(function: Function) -> None:
    """Meets the usual mistakes before anything is played."""
    if not isinstance(function, Hashable):
        raise _wrong(function, "cannot be hashed: pass its method, or freeze its dataclass")
    loss_db = _call(function, _PROBES_M, 2.0)
    if not np.array_equal(loss_db, _call(function, _PROBES_M, 2.0), equal_nan=True):
        raise _wrong(function, "is random: leave shadowing to geometry.shadowing_db")
    if (loss_db > 0).any() and not (loss_db >= 1).any():
        raise _wrong(function, f"gives ratios below 1: return a loss in dB, {_EXAMPLE}")
    if 1000 < np.median(loss_db) < np.inf:
        fault = f"gives {np.median(loss_db):.3g}, as a ratio would"
        raise _wrong(function, f"{fault}: return a loss in dB, or inf for no signal")


def label(function: Function) -> str:
    """Its name and a digest of its values, which tells two lambdas, or two edits, apart."""
    values = np.round([_call(function, _PROBES_M, carrier_ghz) for carrier_ghz in (2.0, 5.9)], 6)
    digest = hashlib.sha256(values.tobytes()).hexdigest()[:8]
    return f"{getattr(function, '__module__', '')}:{_name(function)}#{digest}"


def _call(function: Function, distance_m: Floats, carrier_ghz: float) -> Floats:
    try:
        wants_carrier = "carrier_ghz" in inspect.signature(function).parameters
    except ValueError:  # as for compiled functions
        wants_carrier = False
    try:
        with np.errstate(all="ignore"):
            keywords = {"carrier_ghz": carrier_ghz} if wants_carrier else {}
            answer = function(distance_m.copy(), **keywords)
    except Exception as error:
        fault = f"failed ({type(error).__name__}: {error})"
        raise _wrong(function, f"{fault}: it gets a NumPy array, {_EXAMPLE}") from error
    loss_db = np.asarray(answer)
    if loss_db.shape != distance_m.shape or loss_db.dtype.kind not in "fiu":
        fault = f"gives {loss_db.dtype} shaped {loss_db.shape} for {len(distance_m):,} distances"
        raise _wrong(function, f"{fault}: return one real number for each, {_EXAMPLE}")
    return loss_db.astype(float, copy=False)


def _name(function: Function) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _wrong(function: Function, fault: str) -> ValueError:
    return ValueError(shown(f"the path loss {_name(function)} {fault}"))
