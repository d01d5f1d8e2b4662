"""What to solve, and a tag that tells when it has been solved before."""

import hashlib
from functools import cached_property

from d2dcell.allocation import Problem
from d2dcell.allocation.registry import BUILT_IN, depends_on_slot
from d2dcell.store.cell import CellState
from d2dcell.store.slot_record import SlotRecord
from d2dcell_protocol.units import Mask

from .cell_plan import CellPlan
from .configuration import check_algorithm
from .context import context_of
from .freshness import is_stale


class SolveRequest:
    """A cell at one instant, and an algorithm: by default the cell's own."""

    def __init__(
        self, cell: CellState, latest: SlotRecord | None, now_s: float, algorithm: str | None = None
    ) -> None:
        self.cell, self._latest, self._now_s = cell, latest, now_s
        self.algorithm = algorithm or cell.config.algorithm
        check_algorithm(self.algorithm, "algorithm")

    @cached_property
    def stale(self) -> Mask:
        """By pair of the cell. Reports go stale with no change of revision."""
        return is_stale(self.cell, self.cell.report_rows(self.cell.pairs), self._now_s)

    @cached_property
    def tag(self) -> str:
        """Requests with equal tags have equal answers."""
        cell, latest = self.cell, self._latest
        inputs: list[object] = [cell.uid, cell.revision, self.algorithm, self.stale.tobytes()]
        if depends_on_slot(self.algorithm):
            inputs.append(cell.last_slot)
        if self.algorithm not in BUILT_IN:
            inputs.append(cell.layout.model_dump_json())
            if latest:
                inputs += [latest.grant.rates.tobytes(), latest.d2d_outage.tobytes()]
        return hashlib.blake2b(repr(inputs).encode(), digest_size=12).hexdigest()

    def plan(self) -> tuple[CellPlan, Problem]:
        """Only a user's algorithm reads the slot before and the positions."""
        plan = CellPlan(self.cell, self._now_s)
        if self.algorithm in BUILT_IN:
            return plan, plan.problem()
        return plan, plan.problem(**context_of(self.cell, plan.pairs, self._latest))
