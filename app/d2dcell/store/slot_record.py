"""A slot as the station keeps it: arrays, with one conversion to bytes and back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from d2dcell_protocol import CellConfig, from_db
from d2dcell_protocol.answers import Reason
from d2dcell_protocol.config import Policy
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.records import Acknowledgements, Grant, Outcome, PacketCounts
from d2dcell_protocol.units import Floats, Mask

from .packing import pack, unpack

Codes = NDArray[np.int8]

# A stored reason is an index into this, so add to it only at the end.
REASONS: tuple[Reason, ...] = (
    "no_feedback",
    "stale_feedback",
    "no_measurement",
    "zero_rate",
    "over_budget",
    "not_selected",
)
NOT_REPORTED = -1  # in `d2d_outage`, beside 1 for an outage and 0 for a success
_SUMS_THAT_NEED_POWER = "power_mw", "pairs_sending", "pair_slots"


class SlotHeader(NamedTuple):
    """Who chose an allocation, from what, and how well. The names are those of `Allocation`."""

    cell: str
    revision: int
    config_version: int
    config_etag: str | None
    algorithm: str
    chosen_by: Literal["station", "controller"]
    policy: Policy
    solve_ms: float
    upper_bound_bps_hz: float | None
    objective: float
    objective_bound: float | None
    proved_optimal: bool
    max_power_dbm: float | None


@dataclass(frozen=True, eq=False)
class SlotRecord:
    """An allocation to all of a cell's pairs and, once it is granted, what is reported about it.

    Attributes:
        bandwidth_hz: The cell's at the time, like `slot_ms`. Both are 0 in a slot from before
            schema 3, which thus adds no bits and no energy to the totals.
        reasons: By pair, an index into `REASONS`. It applies if the pair has no subchannel.
        budgets_mw: By subchannel; NaN while the CU's gain is unknown.
        refined: By pair, like `d2d_outage` and `self_reported`.
        cell_outcomes: The cell-wide fields of `Outcomes` that have been reported, as JSON has them.
        number: 0 until the allocation is granted.
    """

    header: SlotHeader
    grant: Grant
    bandwidth_hz: float
    slot_ms: float
    reasons: Codes
    budgets_mw: Floats
    interference_mw: Floats
    margins_db: list[float] | None
    refined: Mask
    d2d_outage: Codes
    self_reported: Mask
    cell_outcomes: Mapping[str, Any]
    number: int = 0
    granted_at_s: float = 0.0

    def outcome(self) -> Outcome:
        """What is known so far."""
        reported, sending = self.cell_outcomes, self.grant.rates > 0
        d2d = Acknowledgements((self.d2d_outage == 1) & sending, (self.d2d_outage == 0) & sending)
        if "cu_outage" in reported:
            failed = np.array(reported["cu_outage"], bool)
            cus = Acknowledgements(failed, ~failed)
        else:
            cus = Acknowledgements.unknown(len(self.budgets_mw))
        packets = None
        if counts := reported.get("packets"):
            delays_ms = list(zip(counts["delays_ms"], counts["delay_counts"], strict=True))
            packets = PacketCounts(counts["due"], counts["dropped"], delays_ms)
        cu_sinr = from_db(reported["cu_sinr_db"]) if "cu_sinr_db" in reported else None
        return Outcome(d2d, cus, cu_sinr, packets, reported.get("circuit_power_mw", 0.0))

    def added_to(self, totals: Totals) -> Totals:
        after = totals.plus(self.config_for_totals(), [(self.grant, self.outcome())])
        return self._without_unknown_power(totals, after)

    def taken_from(self, totals: Totals) -> Totals:
        after = totals.minus(self.config_for_totals(), [(self.grant, self.outcome())])
        return self._without_unknown_power(totals, after)

    def to_bytes(self) -> bytes:
        values = vars(self) | self.grant._asdict() | {"header": self.header._asdict()}
        del values["grant"]
        return pack(values)

    @classmethod
    def from_bytes(cls, packed: bytes) -> "SlotRecord":
        """A field that `Grant` has gained since the slot was stored takes its default."""
        values = unpack(packed)
        values["pairs"] = tuple(values["pairs"])
        grant = Grant(**{name: values.pop(name) for name in Grant._fields if name in values})
        return cls(header=SlotHeader(**values.pop("header")), grant=grant, **values)

    def config_for_totals(self) -> CellConfig:
        """The configuration at the time, as far as the metrics read it."""
        return _config_for_totals(self.header.max_power_dbm, self.bandwidth_hz, self.slot_ms)

    def _without_unknown_power(self, before: Totals, after: Totals) -> Totals:
        """A slot from before schema 3 has no powers, so it leaves those sums as they were."""
        if self.header.max_power_dbm is not None:
            return after
        unchanged = {name: before[name] for name in _SUMS_THAT_NEED_POWER}
        return replace(after, sums={**after.sums, **unchanged})


@lru_cache(maxsize=64)
def _config_for_totals(power_dbm: float | None, bandwidth_hz: float, slot_ms: float) -> CellConfig:
    return CellConfig.model_construct(
        d2d_power_dbm=power_dbm or 0.0, bandwidth_hz=bandwidth_hz, slot_ms=slot_ms
    )
