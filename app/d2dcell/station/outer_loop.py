"""The outer loop: decibels taken off what was reported, and corrected by every outcome.

An offset rises by a step on each failure, and falls by step·a/(1 − a) on each success, so failures
settle at the aim a. Summing the steps bounds them, whatever the channel does. In n transmissions,

    failures ≤ a·n + (1 − a)·(last offset − first offset + dB worn off + dB cut off) / step.

An offset is cut off only at the ceiling. It wears off only while its owner is idle and the loop
has no debt, so wear spends no more than the part of the limit that the aim leaves.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2dcell_protocol import CellConfig
from d2dcell_protocol.totals import Verdicts
from d2dcell_protocol.units import Floats, Mask

# `python -m benchmarks.beyond loop` shows what these give.
STEP_DB, CEILING_DB = 2.0, 30.0
AIM_SHARE, DEBT_SHARE = 0.75, 0.85  # of the outage limit
_WEAR_DB, _WEAR_AT_10_DB = 0.003, 0.025  # a slot
_SILENT_SLOTS = 500  # in which the largest debt is forgotten, since nobody can repay it


class State(NamedTuple):
    offsets_db: Floats
    debt: float = 0.0  # recent failures beyond `DEBT_SHARE` of the limit; below 0, a credit


@dataclass(frozen=True)
class Loop:
    """The loop of a cell's pairs, or that of its CUs."""

    limit: float
    floor_db: float
    most_debt: int  # a slot's worth of transmissions, so that a burst is soon repaid

    @classmethod
    def of_pairs(cls, config: CellConfig) -> "Loop":
        """A pair may also send faster than it reported."""
        return cls(config.d2d_outage, -10.0, config.subchannels * config.max_pairs_per_subchannel)

    @classmethod
    def of_cus(cls, config: CellConfig) -> "Loop":
        """A CU's budget is only ever tightened."""
        return cls(config.cu_outage, 0.0, config.subchannels)

    def corrected(self, state: State, now: Verdicts, before: Verdicts | None = None) -> State:
        """After a slot's outcomes, which may add to or replace those heard `before`."""
        counts = np.array(now, float)
        failed, passed = counts if before is None else counts - np.array(before)
        aim, allowed = AIM_SHARE * self.limit, DEBT_SHARE * self.limit
        offsets_db = state.offsets_db + STEP_DB * (failed - passed * (aim / (1 - aim)))
        debt = state.debt + (1 - allowed) * float(failed.sum()) - allowed * float(passed.sum())
        return State(
            np.minimum(np.maximum(offsets_db, self.floor_db), CEILING_DB),
            min(max(debt, -self.most_debt), self.most_debt),
        )

    def rested(self, state: State, idle: Mask) -> State:
        """After a grant. An offset that keeps its owner idle hears no outcome, so it wears off.

        A large one, as a burst leaves behind, wears fast. A small one was likely earned, and stays.
        """
        offsets_db, debt = state
        if debt > 0:
            return State(offsets_db, debt - bool(idle.all()) * self.most_debt / _SILENT_SLOTS)
        wear_db = _WEAR_DB + _WEAR_AT_10_DB * (offsets_db / 10) ** 2
        return State(offsets_db - np.minimum(np.maximum(offsets_db, 0), wear_db) * idle, debt)
