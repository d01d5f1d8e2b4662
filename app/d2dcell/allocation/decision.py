"""What a scheduler returns, and its conversion to arrays of subchannels and powers."""

import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from d2dcell.allocation.errors import InfeasibleError
from d2dcell_protocol.units import Floats, Ints

UNASSIGNED = -1
# A power this close to the maximum is the maximum, after a trip through mW or single precision.
POWER_TOLERANCE_DB = 1e-5


@dataclass(frozen=True, eq=False)
class Decision:
    """A scheduler's answer with transmit powers. A plain assignment means full power.

    Attributes:
        subchannels: A subchannel for each pair, or -1 or None for none.
        power_dbm: One power for all pairs, or one for each, at most `problem.max_power_dbm`.
            Reports are made for that maximum. A cut of x dB lowers a pair's reported SINR and its
            weight by x dB. A pair at -inf stays silent.
    """

    subchannels: ArrayLike
    power_dbm: ArrayLike | None = None


def as_subchannels(assignment: object, shape: tuple[int, ...]) -> Ints:
    """A new array with one whole subchannel number for each pair, as (11) and (14) require.

    Args:
        shape: The problem's number of subchannels and of pairs.
    """
    subchannels, pairs = shape
    if isinstance(assignment, np.ndarray):
        if _is_valid_already(assignment, subchannels, pairs):
            return np.array(assignment)
        assignment = assignment.tolist()
    if not isinstance(assignment, list | tuple) or len(assignment) != pairs:
        raise InfeasibleError(
            f"{reprlib.repr(assignment)} is not a list with an entry for each of the {pairs} pairs"
        )
    entries = [UNASSIGNED if entry is None else entry for entry in assignment]
    allowed = range(UNASSIGNED, subchannels)
    for pair, entry in enumerate(entries):
        is_number = isinstance(entry, (int, float, np.number)) and not isinstance(entry, bool)
        if not is_number or entry not in allowed:
            raise InfeasibleError(
                f"pair {pair} has {reprlib.repr(entry)}, which is no subchannel; "
                "-1 or None means none"
            )
    return np.array(entries, dtype=np.intp)


def as_powers_dbm(power_dbm: object, subchannels: Ints, max_power_dbm: float) -> Floats:
    """A power for each pair, at most the maximum.

    A pair with no subchannel gets the maximum, whether it was given a number, NaN or None.
    """
    pairs = len(subchannels)
    if isinstance(power_dbm, list | tuple):
        power_dbm = [np.nan if power is None else power for power in power_dbm]
    try:
        given_dbm = np.asarray(power_dbm).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        given_dbm = None
    if given_dbm is None or given_dbm.shape not in ((), (1,), (pairs,)):
        raise InfeasibleError(
            f"power_dbm is {reprlib.repr(power_dbm)}: give one number, "
            f"or one for each of the {pairs} pairs"
        )
    powers_dbm = np.where(subchannels == UNASSIGNED, max_power_dbm, given_dbm)
    is_allowed = powers_dbm <= max_power_dbm + POWER_TOLERANCE_DB
    if not is_allowed.all():
        pair = int(is_allowed.argmin())
        raise InfeasibleError(
            f"pair {pair} has a power_dbm of {powers_dbm[pair]:g}: "
            f"give at most max_power_dbm, which is {max_power_dbm:g} dBm"
        )
    powers_dbm[powers_dbm >= max_power_dbm - POWER_TOLERANCE_DB] = max_power_dbm
    return powers_dbm


def _is_valid_already(assignment: NDArray[Any], subchannels: int, pairs: int) -> bool:
    if assignment.dtype != np.intp or assignment.shape != (pairs,) or not pairs:
        return False
    # On short arrays, argmin and argmax are several times quicker than min and max.
    lowest, highest = assignment.item(assignment.argmin()), assignment.item(assignment.argmax())
    return bool(lowest >= UNASSIGNED and highest < subchannels)
