"""A problem as a file holds it, and the checks that every format shares."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from d2dcell.allocation import Problem
from d2dcell_io import FileError
from d2dcell_io.arrays.limits import check_size

ARRAYS = ("rates", "weights", "budgets")


@dataclass(frozen=True)
class StoredProblem:
    """A checked problem, with the other details that its file gives.

    Attributes:
        line: Where it starts, in a file that can hold several.
        subchannels: The file's names for the rows of the matrices; None if it has none.
        pairs: Likewise for the columns.
    """

    problem: Problem
    line: int | None = None
    algorithm: str | None = None
    subchannels: Sequence[str] | None = None
    pairs: Sequence[str] | None = None


def select_arrays(path: Path, names: Iterable[str]) -> dict[str, str]:
    """Which of a file's `names` holds each field. Case is ignored, since the paper writes K."""
    found: dict[str, str] = {}
    for name in names:
        field = name.lower()
        if field in (*ARRAYS, "k") and found.setdefault(field, name) != name:
            raise FileError(path, f"it has both {found[field]} and {name}; save only one of them")
    return found


def checked_problem(
    path: Path, fields: Mapping[str, Any], k: int | None, line: int | None = None
) -> Problem:
    """The problem in `fields`, whose vectors may be rows or columns. `k` overrides the file's."""
    if missing := [name for name in ARRAYS if name not in fields]:
        cause = (
            f"it has no {' or '.join(missing)}; save rates, weights, budgets and k by those names"
        )
        raise FileError(path, cause, line)
    if k is None and fields.get("k") is None:
        cause = "it has no k, the most pairs on a subchannel; add it, or pass --k"
        raise FileError(path, cause, line)
    rates, weights, budgets = (np.asarray(fields[name]) for name in ARRAYS)
    check_size(path, rates.shape)
    if budgets.size == max(budgets.shape, default=1):
        budgets = budgets.ravel()
    rates, weights = _as_matrix(rates, budgets.size), _as_matrix(weights, budgets.size)
    try:
        limit = _as_scalar(fields["k"]) if k is None else k
        return Problem.of(rates, weights, budgets, limit, fields.get("time_limit_s"))
    except ValueError as error:
        raise FileError(path, str(error), line) from None


def _as_matrix(values: np.ndarray, subchannels: int) -> np.ndarray:
    """A flat list is one subchannel's row or one pair's column; the budgets say which."""
    if values.ndim < 2:
        if subchannels == 1:
            return values.reshape(1, -1)
        if subchannels == values.size:
            return values.reshape(-1, 1)
    return values


def _as_scalar(value: Any) -> Any:
    """MATLAB saves a number as a 1 × 1 matrix."""
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value
