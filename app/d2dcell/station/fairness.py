"""Proportional fairness: each pair's rate counts in inverse proportion to its average.

A newcomer's average is NaN. It is taken to be the others' mean, so that the newcomer neither
takes over the cell nor waits.
"""

import numpy as np

from d2dcell_protocol.units import Floats

# Keeps the priority of a pair that is never served finite, and the LP well scaled.
_LEAST_AVERAGE_BPS_HZ = 1e-3


def priorities(averages: Floats) -> Floats:
    """The weight of each pair's rate, 1 / R̄_j."""
    return 1 / np.maximum(_with_newcomers(averages, np.ones(1)), _LEAST_AVERAGE_BPS_HZ)


def advance(averages: Floats, rates: Floats, window: int) -> Floats:
    """R̄_j += (r_j − R̄_j) / window, for the pairs that competed for a slot."""
    averages = _with_newcomers(averages, rates)
    return averages + (rates - averages) / window


def correct(averages: Floats, changes: Floats, window: int, slots_ago: int) -> Floats:
    """What the averages would be if an earlier slot's rates had been higher by `changes`."""
    corrected: Floats = np.maximum(averages + (1 - 1 / window) ** slots_ago / window * changes, 0.0)
    return corrected


def _with_newcomers(averages: Floats, otherwise: Floats) -> Floats:
    """The averages, with newcomers at the mean of the rest, or of `otherwise` if all are new."""
    is_new = np.isnan(averages)
    if not is_new.any():
        return averages
    known = (otherwise if is_new.all() else averages[~is_new]).tolist()
    return np.where(is_new, sum(known) / len(known), averages)
