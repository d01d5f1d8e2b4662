"""The outer loop: decibels taken off what was reported, and corrected by every outcome."""

from dataclasses import dataclass

import numpy as np

from d2dcell_protocol.totals import Verdicts
from d2dcell_protocol.units import Floats, Mask


@dataclass(frozen=True)
class Loop:
    """An offset rises by `step_db` on a failure, and falls by step·a/(1 − a) on a success.

    Failures then settle at the aim a, which is `share` of the outage limit. Summing the steps
    bounds them with no model of the channel. From an offset of 0, in n transmissions:

        failures ≤ a·n + (1 − a)·(most_db + leak_db·idle slots) / step_db + those at most_db
    """

    step_db: float
    share: float
    least_db: float
    most_db: float
    leak_db: float

    def corrected(
        self, offsets_db: Floats, limit: float, now: Verdicts, before: Verdicts | None = None
    ) -> Floats:
        """The offsets after some outcomes, which may replace an earlier word on the same slot."""
        aim = self.share * limit

        def steps(verdicts: Verdicts) -> Floats:
            return verdicts.failed - verdicts.passed * (aim / (1 - aim))

        change = steps(now) if before is None else steps(now) - steps(before)
        return np.clip(offsets_db + self.step_db * change, self.least_db, self.most_db)

    def rested(self, offsets_db: Floats, idle: Mask) -> Floats:
        """An offset that keeps its owner idle hears no outcome, so it must wear off by itself."""
        return offsets_db - np.clip(offsets_db, 0, self.leak_db) * idle


PAIRS = Loop(step_db=1.0, share=0.8, least_db=-10.0, most_db=40.0, leak_db=0.005)
CUS = Loop(step_db=1.0, share=0.8, least_db=0.0, most_db=40.0, leak_db=0.005)
