"""Constraints (11)-(13) in HiGHS, for the linear and the integer program alike."""

from functools import lru_cache

import highspy
import numpy as np
from numpy.typing import NDArray

from d2dcell.allocation.scaled import Scaled
from d2dcell_protocol.units import Floats, Ints

_NO_INDICES, _NO_VALUES = np.empty(0, np.int32), np.empty(0)


def new_solver(**options: str | float) -> highspy.Highs:
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS {solver.version()} refuses {name} = {value}")
    return solver


def add_constraints(solver: highspy.Highs, scaled: Scaled) -> None:
    """Empty rows: (11) for each pair, then (12) for each subchannel, then (13) for each."""
    lower, upper = _row_limits(len(scaled.subchannels), len(scaled.pairs), scaled.k)
    solver.addRows(len(upper), lower, upper, 0, _NO_INDICES, _NO_INDICES, _NO_VALUES)


def add_variables(solver: highspy.Highs, scaled: Scaled, subchannels: Ints, pairs: Ints) -> None:
    """A variable 0 ≤ x_ij ≤ 1 for each (i, j) given. HiGHS minimises, so it costs −profit."""
    count = len(pairs)
    # Each variable has a coefficient in three rows: one each of (11), (12) and (13).
    rows: NDArray[np.int32] = np.empty((count, 3), np.int32)
    rows[:, 0] = pairs
    rows[:, 1] = len(scaled.pairs) + subchannels
    rows[:, 2] = len(scaled.pairs) + len(scaled.subchannels) + subchannels
    coefficients = np.ones((count, 3))
    coefficients[:, 1] = scaled.loads[subchannels, pairs]
    costs = -scaled.profits[subchannels, pairs]
    lower, upper = np.zeros(count), np.ones(count)
    starts = np.arange(0, 3 * count, 3, dtype=np.int32)
    solver.addCols(
        count, costs, lower, upper, rows.size, starts, rows.ravel(), coefficients.ravel()
    )


def duals(solution: highspy.HighsSolution, scaled: Scaled) -> tuple[Floats, Floats, Floats]:
    """The dual values of (11) by pair, and of (12) and (13) by subchannel."""
    subchannels, pairs = scaled.profits.shape
    values = np.maximum(np.negative(solution.row_dual), 0)
    return values[:pairs], values[pairs:-subchannels], values[-subchannels:]


@lru_cache(maxsize=256)
def _row_limits(subchannels: int, pairs: int, k: int) -> tuple[Floats, Floats]:
    upper = np.ones(pairs + 2 * subchannels)
    upper[pairs + subchannels :] = k
    return np.full(len(upper), -np.inf), upper
