"""Proportional fairness: each pair's rate counts in inverse proportion to its average."""

from collections.abc import Mapping, Sequence

import numpy as np

from d2dcell_protocol.units import Floats

# Keeps the priority of a pair that is never served finite, and the LP well scaled.
_LEAST_AVERAGE_BPS_HZ = 1e-3


def priorities(averages: Mapping[str, float], pairs: Sequence[str]) -> Floats:
    """1 / R̄_j. A newcomer counts as typical, so it neither takes over nor waits."""
    typical = _typical(averages, pairs, otherwise=1.0)
    known: Floats = np.array([averages.get(pair, typical) for pair in pairs])
    return 1 / np.maximum(known, _LEAST_AVERAGE_BPS_HZ)


def advance(
    averages: Mapping[str, float], served: Mapping[str, float], window: int
) -> dict[str, float]:
    """R̄_j += (r_j − R̄_j) / window, for the pairs that competed for a slot.

    The others' averages stand still, so a pair earns no credit by being away.
    """
    typical = _typical(averages, list(served), sum(served.values()) / max(len(served), 1))
    advanced = dict(averages)
    for pair, rate in served.items():
        average = averages.get(pair, typical)
        advanced[pair] = average + (rate - average) / window
    return advanced


def correct(
    averages: Mapping[str, float], changes: Mapping[str, float], window: int, slots_ago: int
) -> dict[str, float]:
    """The averages had an earlier slot's rates been higher by `changes`."""
    weight = (1 - 1 / window) ** slots_ago / window
    return {
        pair: max(average + weight * changes.get(pair, 0.0), 0.0)
        for pair, average in averages.items()
    }


def _typical(averages: Mapping[str, float], pairs: Sequence[str], otherwise: float) -> float:
    known = [averages[pair] for pair in pairs if pair in averages]
    return sum(known) / len(known) if known else otherwise
