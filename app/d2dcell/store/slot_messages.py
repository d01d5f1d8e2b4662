"""A slot's record as the station's answers."""

import math
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np

from d2dcell.station.budgets import LIFTED_BUDGET_MW
from d2dcell_protocol import Allocation, CompactSlot, Slot
from d2dcell_protocol.metrics import Totals

from .slot_record import NOT_REPORTED, REASONS, SlotRecord


def allocation_message(record: SlotRecord) -> Allocation:
    """A `Slot` if the allocation has been granted."""
    return slot_message(record) if record.number else Allocation(**_allocation_fields(record))


@lru_cache(maxsize=8)  # every device that follows the events asks for the latest slot
def slot_message(record: SlotRecord, with_sums: bool = False) -> Slot:
    pairs = record.grant.pairs
    outages = zip(pairs, (record.d2d_outage == 1).tolist(), strict=True)
    return Slot(
        **_allocation_fields(record),
        **record.cell_outcomes,
        slot=record.number,
        granted_at_s=record.granted_at_s,
        refined=list(compress(pairs, record.refined.tolist())),
        d2d_outage=dict(compress(outages, (record.d2d_outage != NOT_REPORTED).tolist())),
        self_reported=list(compress(pairs, record.self_reported.tolist())),
        sums=dict(record.added_to(Totals()).sums) if with_sums else None,
    )


def compact_message(record: SlotRecord) -> CompactSlot:
    grant = record.grant
    is_granted = grant.subchannels >= 0
    pairs = list(compress(grant.pairs, is_granted.tolist()))
    power_dbm: list[Any] = [record.header.max_power_dbm] * len(pairs)
    if grant.power_dbm is not None:
        power_dbm = grant.power_dbm[is_granted].tolist()
    return CompactSlot.model_construct(
        slot=record.number,
        pairs=pairs,
        subchannels=grant.subchannels[is_granted].tolist(),
        rates_bps_hz=grant.rates[is_granted].tolist(),
        power_dbm=power_dbm,
    )


def part_for_pair(slot: Slot, pair: str) -> Slot:
    """What concerns one pair: its rate or its reason, and its subchannel with its partners."""

    def own_entry(by_pair: dict[str, Any]) -> dict[str, Any]:
        return {pair: by_pair[pair]} if pair in by_pair else {}

    return slot.model_copy(
        update={
            "assignments": [each for each in slot.assignments if each.pair == pair],
            "unassigned": [each for each in slot.unassigned if each.pair == pair],
            "subchannels": [each for each in slot.subchannels if pair in each.pairs],
            "refined": [name for name in slot.refined if name == pair],
            "self_reported": [name for name in slot.self_reported if name == pair],
            "d2d_outage": own_entry(slot.d2d_outage),
            "offsets_db": None if slot.offsets_db is None else own_entry(slot.offsets_db),
        }
    )


def _allocation_fields(record: SlotRecord) -> dict[str, Any]:
    grant, granted = record.grant, compact_message(record)
    is_granted = grant.subchannels >= 0
    members: list[list[str]] = [[] for _ in record.budgets_mw]
    assignments = []
    for pair, subchannel, rate, power_dbm in zip(
        granted.pairs, granted.subchannels, granted.rates_bps_hz, granted.power_dbm, strict=True
    ):
        members[subchannel].append(pair)
        assignments.append(
            {"pair": pair, "subchannel": subchannel, "rate_bps_hz": rate, "power_dbm": power_dbm}
        )
    offsets_db = None
    if grant.offsets_db is not None:
        offsets_db = dict(zip(granted.pairs, grant.offsets_db[is_granted].tolist(), strict=True))
    return record.header._asdict() | {
        "feedback_bits_total": grant.feedback_bits,
        "sum_rate_bps_hz": sum(granted.rates_bps_hz),
        "assignments": assignments,
        "unassigned": [
            {"pair": grant.pairs[column], "reason": REASONS[record.reasons.item(column)]}
            for column in np.flatnonzero(~is_granted).tolist()
        ],
        "subchannels": _subchannels(record, members),
        "placement": None if grant.placement is None else grant.placement.tolist(),
        "offsets_db": offsets_db,
        "margins_db": record.margins_db,
    }


def _subchannels(record: SlotRecord, members: list[list[str]]) -> list[dict[str, Any]]:
    subchannels = []
    for subchannel, budget_mw in enumerate(record.budgets_mw.tolist()):
        is_lifted = budget_mw == LIFTED_BUDGET_MW
        subchannels.append(
            {
                "subchannel": subchannel,
                "pairs": members[subchannel],
                "budget_mw": None if is_lifted or math.isnan(budget_mw) else budget_mw,
                "interference_mw": record.interference_mw.item(subchannel),
                "cu_protected": record.grant.protected.item(subchannel),
                "budget_lifted": is_lifted,
            }
        )
    return subchannels
