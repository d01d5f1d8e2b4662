"""All that the station holds of a cell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from d2dcell_protocol import CellConfig, Feedback, Layout
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.requests import Lease, placement_id

_CLOCK_SKEW_S = 1.0  # between replicas


def has_lapsed(since_s: float, lasts_s: float, now_s: float) -> bool:
    """What comes from the future has lapsed too: the clock was set back, so its age is unknown."""
    return not -_CLOCK_SKEW_S <= now_s - since_s <= lasts_s


@dataclass(frozen=True)
class Report:
    feedback: Feedback
    received_at_s: float
    after_slot: int = 0  # the cell's latest when it came

    def has_expired(self, config: CellConfig, now_s: float) -> bool:
        own, cells = self.feedback.ttl_s, config.report_ttl_s
        ttl_s = min(own, cells) if own and cells else own or cells
        return ttl_s is not None and has_lapsed(self.received_at_s, ttl_s, now_s)

    def is_stale(self, config: CellConfig, placement_id: str | None, now_s: float) -> bool:
        """Too old, or made for another placement of the CUs."""
        return self.feedback.placement_id != placement_id or self.has_expired(config, now_s)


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
    debts: tuple[float, float] = (0.0, 0.0)  # the outer loop's, for the pairs and for the CUs
    totals: Totals = field(default_factory=Totals)
    totals_after: int = 0  # the totals count the slots past this one
    layout: Layout = field(default_factory=Layout)
    lease: tuple[Lease, float] | None = None  # and when it was last renewed
    controller: str | None = None  # who chooses in place of the algorithm

    @property
    def etag(self) -> str:
        """Of the configuration."""
        return f"{self.uid[:16]}-{self.config_version}-{self.config.digest}"

    @property
    def pairs(self) -> set[str]:
        return self.reports.keys() | self.gains_db.keys()

    def but(self, **changes: Any) -> "Cell":
        """`dataclasses.replace` at a tenth of its cost, since every report needs one."""
        changed = object.__new__(Cell)
        vars(changed).update(vars(self), **changes)
        return changed

    def revised(self, **changes: Any) -> "Cell":
        revision = self.revision + 1
        return self.but(revision=revision, inputs_revision=revision, **changes)

    def stale_pairs(self, now_s: float) -> frozenset[str]:
        terms = self.config, placement_id(self.placement), now_s
        return frozenset(pair for pair, report in self.reports.items() if report.is_stale(*terms))
