"""All that the station holds of a cell, apart from its history."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from uuid import uuid4

import numpy as np

from d2dcell_protocol import CellConfig, Layout
from d2dcell_protocol.requests import Lease, placement_id

from .cell_totals import CellTotals
from .pair_table import PairTable, Rows

# These fields of a report are stored as they came, with NaN for one that was left out.
OPTIONAL_REPORT_FIELDS = ("slot", "ttl_s", "backlog_bits", "slots_to_deadline")

# `first_slot` is the first slot that a pair competed for since it joined. Nothing that is
# reported about an earlier slot may change its state.
_BLANK_STATE = np.array(
    [(np.nan, 0.0, np.iinfo(np.int64).max)],
    [("average_rate", float), ("offset_db", float), ("first_slot", np.int64)],
)


@lru_cache(maxsize=64)
def blank_report(subchannels: int, is_quantised: bool) -> Rows:
    """The row of a pair with no report. A change to its type needs a migration."""
    row = np.zeros(
        1,
        [
            ("levels", np.uint8 if is_quantised else float, (subchannels,)),
            ("backoff", float),
            *((name, float) for name in OPTIONAL_REPORT_FIELDS),
            ("can_cut_power", bool),
            ("placement_id", "S16"),
            ("received_at_s", float),
            ("after_slot", np.int64),  # the cell's latest slot when the report came
        ],
    )
    for name in "backoff", "received_at_s", *OPTIONAL_REPORT_FIELDS:
        row[name] = np.nan
    return row


@lru_cache(maxsize=64)
def blank_gains(subchannels: int) -> Rows:
    """The row of a pair whose gains have not been measured."""
    return np.full(1, np.nan, [("gain_db", float, (subchannels,))])


@dataclass(frozen=True)
class CellState:
    """Never changed in place, so a refusal leaves nothing behind and a solve needs no lock.

    Attributes:
        revision: Rises with everything that an allocation depends on.
        inputs_revision: The revision at the last change that no slot caused.
        placed_at_s: When the placement last changed.
        pair_states: Each pair's average rate and outer-loop offset.
        margins_db: The outer loop's, by CU.
        outage_excess: The outer loop's, for the pairs and for the CUs.
        outer_loop_after: The outer loop learns only from slots past this one.
        lease: A fleet's, and when it was last renewed.
        controller: Who chooses in place of the algorithm.
    """

    name: str
    uid: str = field(default_factory=lambda: uuid4().hex)
    config: CellConfig = field(default_factory=CellConfig)
    config_version: int = 1
    revision: int = 0
    inputs_revision: int = 0
    last_slot: int = 0
    cu_gain_db: list[float] | list[list[float]] | None = None
    placement: list[int] | None = None
    placed_at_s: float = 0.0
    reports: PairTable = field(default_factory=PairTable)
    gains: PairTable = field(default_factory=PairTable)
    pair_states: PairTable = field(default_factory=PairTable)
    margins_db: list[float] | None = None
    outage_excess: tuple[float, float] = (0.0, 0.0)
    outer_loop_after: int = 0
    totals: CellTotals = field(default_factory=CellTotals)
    layout: Layout = field(default_factory=Layout)
    lease: tuple[Lease, float] | None = None
    controller: str | None = None

    @property
    def etag(self) -> str:
        """Of the configuration."""
        return f"{self.uid[:16]}-{self.config_version}-{self.config.digest}"

    @property
    def placement_id(self) -> str | None:
        return placement_id(self.placement)

    @property
    def pairs(self) -> tuple[str, ...]:
        """Those with a report or with gains, in the order of their names."""
        return _sorted_union(self.reports.pairs, self.gains.pairs)

    def report_rows(self, pairs: Sequence[str]) -> Rows:
        blank = blank_report(self.config.subchannels, self.config.feedback_bits is not None)
        return self.reports.rows_of(pairs, blank)

    def gains_db(self, pairs: Sequence[str]) -> Rows:
        """Shaped (pairs, subchannels), with NaN for a pair that has not been measured."""
        return self.gains.rows_of(pairs, blank_gains(self.config.subchannels))["gain_db"]

    def state_rows(self, pairs: Sequence[str]) -> Rows:
        return self.pair_states.rows_of(pairs, _BLANK_STATE)

    def changed(self, **changes: Any) -> "CellState":
        """`dataclasses.replace` at a tenth of its cost, since every report needs one."""
        changed = object.__new__(CellState)
        vars(changed).update(vars(self), **changes)
        return changed

    def revised(self, **changes: Any) -> "CellState":
        """A change to the inputs of the allocation."""
        revision = self.revision + 1
        return self.changed(revision=revision, inputs_revision=revision, **changes)


@lru_cache(maxsize=64)
def _sorted_union(some: frozenset[str], others: frozenset[str]) -> tuple[str, ...]:
    return tuple(sorted(some | others))
