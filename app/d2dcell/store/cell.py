"""All that the station holds of a cell, and how its configuration and membership change."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar
from uuid import uuid4

from pydantic import ValidationError

from d2dcell.allocation import algorithms
from d2dcell.station.errors import Invalid, NotFound
from d2dcell_protocol import CellConfig, Feedback, Layout
from d2dcell_protocol.errors import field_errors
from d2dcell_protocol.totals import Totals

T = TypeVar("T")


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
    cu_gain_db: list[float] | None = None
    reports: Mapping[str, Report] = field(default_factory=dict)
    gains_db: Mapping[str, list[float]] = field(default_factory=dict)
    averages: Mapping[str, float] = field(default_factory=dict)
    totals: Totals = field(default_factory=Totals)
    layout: Layout = field(default_factory=Layout)

    @property
    def pairs(self) -> set[str]:
        return self.reports.keys() | self.gains_db.keys()

    def revised(self, **changes: Any) -> "Cell":
        revision = self.revision + 1
        return replace(self, revision=revision, inputs_revision=revision, **changes)

    def stale_pairs(self, now_s: float) -> frozenset[str]:
        return frozenset(p for p, r in self.reports.items() if r.is_stale(self.config, now_s))


def configure(cell: Cell, changes: Mapping[str, Any]) -> Cell:
    """Reports go when a CQI's meaning changes, since their outage promise no longer holds."""
    try:
        config = cell.config.changed(changes)
    except ValidationError as error:
        raise Invalid.of(field_errors(error.errors(), dict(changes))) from None
    if "algorithm" in changes:
        check_algorithm(config.algorithm, "/algorithm")
    if config == cell.config:
        return cell
    before, cell = cell.config, cell.revised(config=config)
    if config.cqi_meaning() != before.cqi_meaning():
        cell = replace(cell, reports={}, config_version=cell.config_version + 1)
    if config.subchannels != before.subchannels:
        cell = replace(cell, cu_gain_db=None, gains_db={})
    return _forget_the_departed(cell)


def check_algorithm(name: str, pointer: str) -> None:
    """A request can only name an algorithm: nothing is ever imported on its word."""
    if name not in algorithms():
        raise Invalid.at(
            pointer,
            f"{name!a} is not registered here: choose from {', '.join(algorithms())}, "
            "or start the station with --algorithm module:function",
        )


def remove_pair(cell: Cell, pair: str) -> Cell:
    if pair not in cell.pairs:
        raise NotFound(f"cell {cell.name} has no pair {pair}: GET /pairs lists those it has")
    return _forget_the_departed(
        cell.revised(reports=_without(cell.reports, pair), gains_db=_without(cell.gains_db, pair))
    )


def _without(by_pair: Mapping[str, T], pair: str) -> dict[str, T]:
    return {name: value for name, value in by_pair.items() if name != pair}


def _forget_the_departed(cell: Cell) -> Cell:
    pairs = cell.pairs
    averages = {pair: average for pair, average in cell.averages.items() if pair in pairs}
    return replace(cell, averages=averages, totals=cell.totals.among(pairs))
