"""Outer-loop link adaptation: an offset in dB on what was reported, corrected by every outcome.

An offset rises by a step on each failure, and falls by step·a/(1 − a) on each success, so the
outage settles at the target a. Summing the steps bounds the failures on any channel. In n
transmissions,

    failures ≤ a·n + (1 − a)·(last offset − first offset + dB decayed + dB clipped) / step.

An offset is clipped only at the ceiling. It decays only while its link is idle and the cell's
recent outage is within the allowance, so decay spends only the room between target and limit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from d2dcell_protocol import CellConfig
from d2dcell_protocol.records import Acknowledgements
from d2dcell_protocol.units import Floats, Mask

CEILING_DB = 30.0
# While no link sends, no success can lower the outage excess. It is forgotten in so many slots.
_SLOTS_TO_FORGET_EXCESS = 500


class LoopState(NamedTuple):
    """The offset of each link, and the links' recent failures beyond their allowance."""

    offsets_db: Floats
    outage_excess: float = 0.0  # below 0 after fewer failures than allowed


@dataclass(frozen=True)
class OuterLoop:
    """The loop for a cell's pairs, or the one for its CUs.

    Attributes:
        target: The outage a at which each link settles.
        allowance: The cell's outage above which idle offsets stop decaying.
        max_excess: The bound on the outage excess. It is one slot's transmissions, so that the
            loop soon recovers from a burst.
        decay_db: What an idle offset of 10 dB loses in a slot.
    """

    target: float
    allowance: float
    max_excess: int
    step_db: float
    floor_db: float
    decay_db: float

    # `python -m benchmarks.beyond loop` shows what these constants give.
    @classmethod
    def for_pairs(cls, config: CellConfig) -> "OuterLoop":
        """A pair may also send faster than it reported. With many to converge, it aims low."""
        return cls(
            target=0.65 * config.d2d_outage,
            allowance=0.8 * config.d2d_outage,
            max_excess=config.subchannels * config.max_pairs_per_subchannel,
            step_db=2.0,
            floor_db=-10.0,
            decay_db=0.05,
        )

    @classmethod
    def for_cus(cls, config: CellConfig) -> "OuterLoop":
        """A CU's budget is only ever tightened. Strong CUs fail far less often than the target."""
        return cls(
            target=0.8 * config.cu_outage,
            allowance=0.9 * config.cu_outage,
            max_excess=config.subchannels,
            step_db=1.5,
            floor_db=0.0,
            decay_db=0.08,
        )

    def after_outcomes(
        self, state: LoopState, known: Acknowledgements, earlier: Acknowledgements | None = None
    ) -> LoopState:
        """Applies a slot's outcomes, which may add to or correct the `earlier` ones."""
        counts = np.array(known, float)
        failures, successes = counts if earlier is None else counts - np.array(earlier)
        steps = failures - successes * (self.target / (1 - self.target))
        unclipped_db = state.offsets_db + self.step_db * steps
        offsets_db = np.minimum(np.maximum(unclipped_db, self.floor_db), CEILING_DB)

        # A link that fails even at the ceiling is beyond the loop's help. Counting those failures
        # would let one such link stop every other link's decay for ever.
        clipped_steps = np.maximum(unclipped_db - CEILING_DB, 0) / self.step_db
        counted_failures = float((failures - clipped_steps).sum())
        excess = state.outage_excess + (1 - self.allowance) * counted_failures
        excess -= self.allowance * float(successes.sum())
        return LoopState(offsets_db, min(max(excess, -self.max_excess), self.max_excess))

    def decay_idle(self, state: LoopState, idle: Mask) -> LoopState:
        """Lowers idle links' offsets, since a link that never sends gets no outcome to do so.

        A large offset, as a burst leaves behind, decays fast. A small one is likely to be right,
        and decays slowly.
        """
        offsets_db, excess = state
        if excess > 0:
            if idle.all():
                excess -= self.max_excess / _SLOTS_TO_FORGET_EXCESS
            return LoopState(offsets_db, excess)
        decay_db = self.decay_db * (0.2 + 0.8 * (offsets_db / 10) ** 2)
        decay_db = np.minimum(np.maximum(offsets_db, 0), decay_db)
        return LoopState(np.where(idle, offsets_db - decay_db, offsets_db), excess)
