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

CEILING_DB = 30.0
_SILENT_SLOTS = 500  # in which the largest debt is forgotten, since nobody can repay it


class State(NamedTuple):
    offsets_db: Floats
    debt: float = 0.0  # recent failures beyond those allowed; below 0, a credit


@dataclass(frozen=True)
class Loop:
    """The loop of a cell's pairs, or that of its CUs."""

    aim: float
    allowed: float  # the share of failures beyond which the loop runs into debt
    most_debt: int  # a slot's worth of transmissions, so that a burst is soon repaid
    step_db: float
    floor_db: float
    wear_db: float  # a slot, at an offset of 10 dB

    # `python -m benchmarks.beyond loop` shows what these constants give.
    @classmethod
    def of_pairs(cls, config: CellConfig) -> "Loop":
        """A pair may also send faster than it reported. Many must learn, so the aim is low."""
        limit, seats = config.d2d_outage, config.subchannels * config.max_pairs_per_subchannel
        return cls(0.65 * limit, 0.8 * limit, seats, step_db=2.0, floor_db=-10.0, wear_db=0.05)

    @classmethod
    def of_cus(cls, config: CellConfig) -> "Loop":
        """A CU's budget is only ever tightened. Strong ones fail far less often than the aim."""
        limit, cus = config.cu_outage, config.subchannels
        return cls(0.8 * limit, 0.9 * limit, cus, step_db=1.5, floor_db=0.0, wear_db=0.08)

    def corrected(self, state: State, now: Verdicts, before: Verdicts | None = None) -> State:
        """After a slot's outcomes, which may add to or replace those heard `before`."""
        counts = np.array(now, float)
        failed, passed = counts if before is None else counts - np.array(before)
        aim, allowed = self.aim, self.allowed
        offsets_db = state.offsets_db + self.step_db * (failed - passed * (aim / (1 - aim)))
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
        wear_db = self.wear_db * (0.2 + 0.8 * (offsets_db / 10) ** 2)
        return State(offsets_db - np.minimum(np.maximum(offsets_db, 0), wear_db) * idle, debt)
