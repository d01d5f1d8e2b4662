"""What a station carries from slot to slot, and how each stage of a slot changes it."""

from dataclasses import dataclass, replace

import numpy as np

from d2dcell_protocol import CellConfig
from d2dcell_protocol.totals import Result, Verdicts
from d2dcell_protocol.units import Floats, Ints, Mask

from . import fairness
from .outer_loop import CU_FLOOR_DB, PAIR_FLOOR_DB, corrected, rested


@dataclass(frozen=True)
class Memory:
    """Of some pairs, and of every CU. Offsets and margins are 0 while the outer loop is off."""

    averages: Floats  # R̄_j, or NaN
    offsets_db: Floats
    margins_db: Floats

    @classmethod
    def blank(cls, subchannels: int, pairs: int) -> "Memory":
        return cls(np.full(pairs, np.nan), np.zeros(pairs), np.zeros(subchannels))

    def granted(
        self,
        config: CellConfig,
        cus: Ints | None,
        subchannels: Ints,
        rates: Floats,
        protected: Mask,
    ) -> "Memory":
        """After a grant that these pairs competed for. The others earn nothing by being away."""
        averages = fairness.advance(self.averages, rates, config.fairness_window_slots)
        if not config.outer_loop:
            return Memory(averages, self.offsets_db, self.margins_db)
        return Memory(
            averages,
            rested(self.offsets_db, subchannels < 0),
            rested(self.margins_db, ~_by_cu(protected, cus)),
        )

    def refined(self, config: CellConfig, changes: Floats, slots_ago: int = 0) -> "Memory":
        """After round two has raised a slot's rates by `changes`."""
        window = config.fairness_window_slots
        return replace(self, averages=fairness.correct(self.averages, changes, window, slots_ago))

    def told(
        self, config: CellConfig, cus: Ints | None, now: Result, before: Result | None = None
    ) -> "Memory":
        """After a slot's outcomes, which may add to or correct those heard `before`."""
        if not config.outer_loop:
            return self

        def of_cus(slot: Result) -> Verdicts:
            return Verdicts(*(_by_cu(mask, cus) for mask in slot.cus.among(slot.protected)))

        d2d_before, cus_before = (before.d2d, of_cus(before)) if before else (None, None)
        return Memory(
            self.averages,
            corrected(self.offsets_db, config.d2d_outage, PAIR_FLOOR_DB, now.d2d, d2d_before),
            corrected(self.margins_db, config.cu_outage, CU_FLOOR_DB, of_cus(now), cus_before),
        )


def _by_cu(by_subchannel: Mask, cus: Ints | None) -> Mask:
    return by_subchannel if cus is None else by_subchannel[cus.argsort()]
