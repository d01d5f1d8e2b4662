"""The outer loop: decibels taken off what was reported, and corrected by every outcome.

An offset rises by a step on each failure, and falls by step·a/(1 − a) on each success, so failures
settle at the aim a. Summing the steps bounds them, whatever the channel does. In n transmissions,

    failures ≤ a·n + (1 − a)·(last offset − first offset + dB worn off + dB cut off) / step,

where an offset wears off only while its owner is idle, and is cut off only at the ceiling.
"""

import numpy as np

from d2dcell_protocol.totals import Verdicts
from d2dcell_protocol.units import Floats, Mask

# `python -m benchmarks.beyond loop` shows what these give.
STEP_DB = 2.0
AIM_SHARE = 0.75  # of the outage limit; the rest pays for the bound's second term
CEILING_DB = 30.0
PAIR_FLOOR_DB = -10.0  # a pair may also send faster than it reported
CU_FLOOR_DB = 0.0  # a CU's budget is only ever tightened
_WEAR_DB, _WEAR_AT_10_DB = 0.003, 0.025  # a slot


def corrected(
    offsets_db: Floats, limit: float, floor_db: float, now: Verdicts, before: Verdicts | None
) -> Floats:
    """The offsets after a slot's outcomes, which may add to or replace those heard `before`."""
    aim = AIM_SHARE * limit

    def steps(verdicts: Verdicts) -> Floats:
        return verdicts.failed - verdicts.passed * (aim / (1 - aim))

    change = steps(now) if before is None else steps(now) - steps(before)
    return np.minimum(np.maximum(offsets_db + STEP_DB * change, floor_db), CEILING_DB)


def rested(offsets_db: Floats, idle: Mask) -> Floats:
    """An offset that keeps its owner idle hears no outcome, so it must wear off by itself.

    A large one, as a burst leaves behind, wears fast. A small one was likely earned, and stays.
    """
    wear_db = _WEAR_DB + _WEAR_AT_10_DB * (offsets_db / 10) ** 2
    worn: Floats = offsets_db - np.minimum(np.maximum(offsets_db, 0), wear_db) * idle
    return worn
