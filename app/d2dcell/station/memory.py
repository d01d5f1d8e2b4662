"""What a station carries from slot to slot, and how each stage of a slot changes it."""

from dataclasses import dataclass, replace

import numpy as np

from d2dcell_protocol import CellConfig
from d2dcell_protocol.totals import Result, Verdicts
from d2dcell_protocol.units import Floats, Ints, Mask

from . import fairness
from .outer_loop import Loop, State


@dataclass(frozen=True)
class Memory:
    """Of some pairs, and of every CU. Offsets and margins are 0 while the outer loop is off."""

    averages: Floats  # R̄_j, or NaN
    offsets_db: Floats
    margins_db: Floats
    debts: tuple[float, float] = (0.0, 0.0)  # of the loop for the pairs, and of that for the CUs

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
        memory = replace(self, averages=averages)
        if not config.outer_loop:
            return memory
        of_pairs, of_cus = self._states()
        return memory._with(
            Loop.of_pairs(config).rested(of_pairs, subchannels < 0),
            Loop.of_cus(config).rested(of_cus, ~_by_cu(protected, cus)),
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

        def protected(slot: Result) -> Verdicts:
            return Verdicts(*(_by_cu(mask, cus) for mask in slot.cus.among(slot.protected)))

        d2d_before, cus_before = (before.d2d, protected(before)) if before else (None, None)
        of_pairs, of_cus = self._states()
        return self._with(
            Loop.of_pairs(config).corrected(of_pairs, now.d2d, d2d_before),
            Loop.of_cus(config).corrected(of_cus, protected(now), cus_before),
        )

    def _states(self) -> tuple[State, State]:
        return State(self.offsets_db, self.debts[0]), State(self.margins_db, self.debts[1])

    def _with(self, pairs: State, cus: State) -> "Memory":
        return Memory(self.averages, pairs.offsets_db, cus.offsets_db, (pairs.debt, cus.debt))


def _by_cu(by_subchannel: Mask, cus: Ints | None) -> Mask:
    return by_subchannel if cus is None else by_subchannel[cus.argsort()]
