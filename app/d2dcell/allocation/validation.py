"""The checks on a problem that a caller hands in. Each error names the entry at fault."""

import math
import reprlib
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from d2dcell_protocol.units import Floats, Mask

LARGEST_SUM = 1.79e308  # just short of the largest float, so that a bound has room for rounding


def checked_arrays(
    rates: ArrayLike, weights: ArrayLike, budgets: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Read-only copies, which are finite and agree in shape."""
    rates, weights = _matrix("rates", rates), _matrix("weights", weights)
    budgets = _real_array("budgets", budgets)
    if weights.shape != rates.shape:
        raise ValueError(
            f"weights have shape {weights.shape} but rates {rates.shape}: "
            "give both a row per subchannel and a column per pair"
        )
    if budgets.shape != rates.shape[:1]:
        raise ValueError(
            f"budgets have shape {budgets.shape}: "
            f"give one for each of the {len(rates)} subchannels (rows of rates)"
        )
    if not all(map(math.isfinite, budgets.tolist())):
        _refuse_any("budgets", budgets, ~np.isfinite(budgets), "finite")
    return rates, weights, budgets


def checked_k(k: object) -> int:
    if isinstance(k, float) and k.is_integer():
        k = int(k)
    if isinstance(k, bool) or not isinstance(k, (int, np.integer)) or k < 1:
        raise ValueError(f"k is {reprlib.repr(k)}: it must be a whole number of pairs, 1 or more")
    return int(k)


def checked_time_limit_s(seconds: object) -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise ValueError(f"time_limit_s is {reprlib.repr(seconds)}: it must be a number above 0")
    return float(seconds)


def _real_array(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"found {array.dtype.name}")
        numbers = array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers, in rows of one length: {error}") from None
    numbers.setflags(write=False)
    return numbers


def _matrix(name: str, values: ArrayLike) -> Floats:
    matrix = _real_array(name, values)
    if matrix.ndim != 2:
        raise ValueError(
            f"{name} have shape {matrix.shape}: give a row per subchannel and a column per pair"
        )
    if matrix.size and not _passes_quick_check(matrix):
        _refuse_any(name, matrix, ~np.isfinite(matrix), "finite")
        _refuse_any(name, matrix, matrix < 0, "0 or more, in linear units (not dB)")
        with np.errstate(over="ignore"):
            if matrix.sum() > LARGEST_SUM:
                raise ValueError(f"the sum of the {name} overflows: give them in a larger unit")
    return matrix


def _passes_quick_check(matrix: Floats) -> bool:
    # Read as unsigned integers, negative floats and NaN sort above every valid one, so a single
    # pass finds the worst entry. On a small problem, the full checks cost as much as solving.
    worst: float = matrix.item(matrix.view(np.uint64).argmax())
    return 0 < worst * matrix.size <= LARGEST_SUM


def _refuse_any(name: str, values: Floats, is_wrong: Mask, rule: str) -> None:
    if is_wrong.any():
        index = np.argwhere(is_wrong)[0]
        subscripts = "".join(f"[{position}]" for position in index)
        raise ValueError(f"{name}{subscripts} is {values[tuple(index)]}: {name} must be {rule}")
