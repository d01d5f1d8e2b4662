"""Constraints (11)-(13) in HiGHS, for the linear and the integer program alike."""

import highspy
import numpy as np

from d2dcell.allocation.scaled import Scaled
from d2dcell_protocol.units import Floats, Ints


def new_solver(**options: str | float) -> highspy.Highs:
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS {solver.version()} refuses {name} = {value}")
    return solver


def add_constraints(solver: highspy.Highs, scaled: Scaled) -> None:
    """Empty rows for (11), one a pair, then for (12) and for (13), one a subchannel."""
    subchannels, pairs = scaled.profits.shape
    limits = np.ones(pairs + 2 * subchannels)
    limits[pairs + subchannels :] = scaled.k
    none = np.empty(0, np.int32)
    solver.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, none, none, np.empty(0))


def add_variables(solver: highspy.Highs, scaled: Scaled, subchannels: Ints, pairs: Ints) -> None:
    """A variable 0 ≤ x_ij ≤ 1 for each (i, j) given, costing minus its profit."""
    count = len(pairs)
    rows = np.empty((count, 3), np.int32)
    rows[:, 0] = pairs
    rows[:, 1] = len(scaled.pairs) + subchannels
    rows[:, 2] = rows[:, 1] + len(scaled.subchannels)
    entries = np.ones((count, 3))
    entries[:, 1] = scaled.loads[subchannels, pairs]
    costs = -scaled.profits[subchannels, pairs]
    starts = np.arange(0, 3 * count, 3, dtype=np.int32)
    solver.addCols(
        count,
        costs,
        np.zeros(count),
        np.ones(count),
        rows.size,
        starts,
        rows.ravel(),
        entries.ravel(),
    )


def prices(solution: highspy.HighsSolution, scaled: Scaled) -> tuple[Floats, Floats, Floats]:
    """The dual values of (11), (12) and (13): the price of a pair, of load, and of a seat."""
    subchannels, pairs = scaled.profits.shape
    duals = np.maximum(-np.array(solution.row_dual), 0)
    return duals[:pairs], duals[pairs:-subchannels], duals[-subchannels:]
