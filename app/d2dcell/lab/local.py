"""The station's rules with no HTTP and no database around them."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from d2dcell.allocation import solve
from d2dcell.runtime.records import intake, slots
from d2dcell.runtime.records.views import cell_info
from d2dcell.station.scheduling import Plan
from d2dcell.store import cell as cells
from d2dcell_protocol import (
    CellInfo,
    Feedback,
    Layout,
    Measurements,
    Outcomes,
    Receipt,
    Refinement,
    Slot,
)


class LocalStation:
    """One new cell, for a `Fleet`. It has no clock, so no report goes stale."""

    def __init__(self) -> None:
        self.cell = cells.Cell("default")
        self._info = cell_info(self.cell)
        self._slot: Slot

    def config(self) -> CellInfo:
        return self._info

    def configure(self, /, **changes: Any) -> CellInfo:
        self.cell = cells.configure(self.cell, changes)
        self._info = cell_info(self.cell)
        return self._info

    def layout(self) -> Layout:
        return self.cell.layout

    def put_layout(self, layout: Layout) -> None:
        self.cell = replace(self.cell, layout=layout)

    def delete_pair(self, pair: str) -> None:
        self.cell = cells.remove_pair(self.cell, pair)

    def post_measurements(self, measurements: Measurements) -> Receipt:
        self.cell, receipt = intake.take_measurements(self.cell, measurements)
        return receipt

    def post_feedback(self, reports: Sequence[Feedback]) -> Receipt:
        self.cell, receipt = intake.take_feedback(self.cell, reports, now_s=0.0)
        return receipt

    def grant(self) -> Slot:
        plan, algorithm = Plan(self.cell, stale=frozenset()), self.cell.config.algorithm
        started = time.perf_counter()
        result = solve(*plan.problem, algorithm)
        allocation = plan.allocation(result, algorithm, 1000 * (time.perf_counter() - started))
        self.cell, self._slot = slots.grant(self.cell, allocation, now_s=0.0)
        return self._slot

    def post_refinements(self, reports: Sequence[Refinement]) -> Slot:
        self.cell, self._slot = slots.refine(self.cell, self._slot, reports)
        return self._slot

    def post_outcomes(self, outcomes: Outcomes) -> Receipt:
        self.cell, self._slot, receipt = slots.record(self.cell, self._slot, outcomes)
        return receipt
