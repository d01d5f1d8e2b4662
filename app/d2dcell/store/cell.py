"""All that the station holds of a cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from uuid import uuid4

from d2dcell_protocol import CellConfig, Feedback, Layout
from d2dcell_protocol.reports import placement_id
from d2dcell_protocol.totals import Totals


@dataclass(frozen=True)
class Report:
    feedback: Feedback
    received_at_s: float

    def is_stale(self, config: CellConfig, now_s: float) -> bool:
        return config.report_ttl_s is not None and now_s - self.received_at_s > config.report_ttl_s


@dataclass(frozen=True)
class Cell:
    """Never changed in place: a refusal leaves nothing behind, and a solve needs no lock."""

    name: str
    uid: str = field(default_factory=lambda: uuid4().hex)
    config: CellConfig = field(default_factory=CellConfig)
    config_version: int = 1
    revision: int = 0  # rises with all that an allocation depends on
    inputs_revision: int = 0  # the revision at the last change that was not a slot's own doing
    last_slot: int = 0
    cu_gain_db: list[float] | list[list[float]] | None = None
    placement: list[int] | None = None
    reports: Mapping[str, Report] = field(default_factory=dict)
    gains_db: Mapping[str, list[float]] = field(default_factory=dict)
    averages: Mapping[str, float] = field(default_factory=dict)
    offsets_db: Mapping[str, float] = field(default_factory=dict)
    margins_db: list[float] | None = None
    totals: Totals = field(default_factory=Totals)
    layout: Layout = field(default_factory=Layout)

    @property
    def pairs(self) -> set[str]:
        return self.reports.keys() | self.gains_db.keys()

    def revised(self, **changes: Any) -> "Cell":
        revision = self.revision + 1
        return replace(self, revision=revision, inputs_revision=revision, **changes)

    def stale_pairs(self, now_s: float) -> frozenset[str]:
        """Those whose reports are too old, or were made for another placement of the CUs."""
        present = placement_id(self.placement)
        return frozenset(
            pair
            for pair, report in self.reports.items()
            if report.is_stale(self.config, now_s) or report.feedback.placement_id != present
        )
