"""A live cell's running totals, which follow corrections and stay bounded in size."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from d2dcell_protocol import Summary
from d2dcell_protocol.metrics import Totals

from .slot_record import SlotRecord

_MOST_DEPARTED_BY_NAME = 1_000
_MOST_EXACT_DELAYS = 20_000
_ROUNDING_ERROR = 1e-12  # as a share of a sum


@dataclass(frozen=True)
class CellTotals:
    """The totals of the slots since the last reset.

    The latest slots are counted several at a time, which costs little more than counting one.
    By then their refinements and outcomes have usually come, so each is counted only once.

    Attributes:
        counted: The sums over the slots past `after`, up to and including `through`.
        departed: For pairs that left and are no longer kept by name, all that Jain's index needs:
            their number, and the sum and the sum of squares of what each delivered.
    """

    counted: Totals = field(default_factory=Totals)
    after: int = 0
    through: int = 0
    departed: tuple[int, float, float] = (0, 0.0, 0.0)

    def including(self, uncounted: Sequence[SlotRecord]) -> "CellTotals":
        """These totals with the slots that follow `through`."""
        if not uncounted:
            return self
        counted = self.counted
        for config, records in groupby(uncounted, SlotRecord.config_for_totals):
            counted = counted.plus(config, [(each.grant, each.outcome()) for each in records])
        return CellTotals(counted, self.after, uncounted[-1].number, self.departed)

    def corrected(self, before: SlotRecord, after: SlotRecord) -> "CellTotals":
        """These totals once a slot has changed."""
        if not self.after < before.number <= self.through:
            return self
        rest = before.taken_from(self.counted)
        rest = replace(
            rest,
            sums=_without_residues(rest.sums, self.counted.sums),
            delivered_by_pair=_without_residues(
                rest.delivered_by_pair, self.counted.delivered_by_pair
            ),
        )
        counted = after.added_to(rest)
        # The slot may name pairs that have since been merged into `departed`.
        by_pair = counted.delivered_by_pair
        if self.departed[0]:
            by_pair = {pair: by_pair[pair] for pair in self.counted.delivered_by_pair}
        return replace(self, counted=replace(counted, delivered_by_pair=by_pair))

    def bounded(self, present: Collection[str]) -> "CellTotals":
        """The same totals, in a size that endless new pairs and delays cannot increase."""
        totals = self
        if len(self.counted.delivered_by_pair) > len(present) + _MOST_DEPARTED_BY_NAME:
            totals = totals._without_names_of_departed(set(present))
        if len(self.counted.delay_counts) > _MOST_EXACT_DELAYS:
            rounded: Counter[float] = Counter()
            for delay_ms, count in self.counted.delay_counts.items():
                rounded[float(f"{round(delay_ms, 3):.3g}")] += count
            totals = replace(totals, counted=replace(totals.counted, delay_counts=dict(rounded)))
        return totals

    def summary(self, present: Collection[str]) -> Summary:
        """The pairs that are `present` count in the fairness index even before their first slot."""
        summary = self.counted.summary(present)
        if not self.departed[0]:
            return summary
        by_pair = dict.fromkeys(present, 0.0) | dict(self.counted.delivered_by_pair)
        count, total, squares = _with_shares(self.departed, by_pair.values())
        fairness = total**2 / (count * squares) if squares else None
        return summary.model_copy(update={"jain_fairness": fairness})

    def _without_names_of_departed(self, present: set[str]) -> "CellTotals":
        by_pair = self.counted.delivered_by_pair
        kept = {pair: share for pair, share in by_pair.items() if pair in present}
        shares = [share for pair, share in by_pair.items() if pair not in present]
        return replace(
            self,
            counted=replace(self.counted, delivered_by_pair=kept),
            departed=_with_shares(self.departed, shares),
        )


def _without_residues(rest: Mapping[str, float], whole: Mapping[str, float]) -> dict[str, float]:
    """A sum that is taken back whole becomes 0, or a ratio would be one of rounding errors."""
    return {
        name: value if value > _ROUNDING_ERROR * whole.get(name, 0.0) else 0.0
        for name, value in rest.items()
    }


def _with_shares(
    moments: tuple[int, float, float], shares: Collection[float]
) -> tuple[int, float, float]:
    count, total, squares = moments
    return (
        count + len(shares),
        total + math.fsum(shares),
        squares + math.fsum(share * share for share in shares),
    )
