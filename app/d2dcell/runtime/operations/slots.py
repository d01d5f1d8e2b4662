"""A slot's life: the grant, the second round of feedback, and the outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, count

import numpy as np
from pydantic_core import to_jsonable_python

from d2dcell.station import Station
from d2dcell.station.slot_problem import COMPETED
from d2dcell.store.cell import CellState
from d2dcell.store.cell_totals import CellTotals
from d2dcell.store.errors import Conflict, Invalid
from d2dcell.store.slot_record import NOT_REPORTED, REASONS, SlotRecord
from d2dcell_protocol import Ignored, Outcomes, Receipt
from d2dcell_protocol.errors import escape
from d2dcell_protocol.feedback import AnyRefinements
from d2dcell_protocol.units import Ints

from .columns import ReportColumns, check_length
from .configuration import receipt
from .station_state import load_state, save_state

_HAS_COMPETED = np.array([reason in COMPETED for reason in REASONS])


def grant_slot(
    cell: CellState, allocation: SlotRecord, to_count: Sequence[SlotRecord], now_s: float
) -> tuple[CellState, SlotRecord]:
    """Makes an allocation the next slot, and adds the earlier slots `to_count` to the totals."""
    record = replace(allocation, number=cell.last_slot + 1, granted_at_s=now_s)
    grant, header = record.grant, record.header

    competed = _HAS_COMPETED[record.reasons]
    if not cell.reports.pairs.issuperset(grant.pairs):  # some may have left during the solve
        competed &= np.array([pair in cell.reports.pairs for pair in grant.pairs])
    if not competed.all():
        grant = grant._replace(
            pairs=tuple(compress(grant.pairs, competed.tolist())),
            subchannels=grant.subchannels[competed],
            rates=grant.rates[competed],
        )
    state = Station(cell.config).after_grant(load_state(cell, grant.pairs), grant)

    cell = cell.changed(
        last_slot=record.number,
        totals=cell.totals.including(to_count).bounded(cell.pairs),
        controller=header.algorithm if header.chosen_by == "controller" else None,
    )
    return save_state(cell, grant.pairs, state, record.number, is_grant=True), record


def slot_of(reports: AnyRefinements) -> int:
    """The number of the slot that refinements are about."""
    return reports[0].slot if isinstance(reports, list) else reports.slot


def take_refinements(
    cell: CellState, record: SlotRecord, reports: AnyRefinements
) -> tuple[CellState, SlotRecord]:
    """Round two: each report replaces its pair's safe rate."""
    config, number = cell.config, record.number
    if record.header.config_version != cell.config_version:
        raise Conflict(f"the configuration has changed since slot {number}: wait for the next")
    if config.feedback_rounds != 2:
        raise Conflict("this cell takes one round of feedback: set feedback_rounds to 2")
    given = ReportColumns(reports)
    given.require("slot", [number], f"a list is about one slot, here {number}")
    columns = _granted_columns(record, given.pairs)
    if (columns < 0).any():
        index = int(columns.argmin())
        raise given.refusal("pair", index, _not_granted(given.pairs[index], number))
    levels = np.array(given.levels(config))
    if config.feedback_bits:
        given.check_single_cqis("cqi", config.feedback_bits)
    if not given.pairs:
        return cell, record

    # Of several reports of one pair, the last counts.
    indices = list(dict(zip(given.pairs, count())).values())
    columns, levels = columns[indices], levels[indices]
    station, repeats = Station(config), int(np.count_nonzero(record.refined[columns]))
    grant = station.refine(record.grant, columns, levels, repeats)
    changes = grant.rates - record.grant.rates
    is_too_late = (record.d2d_outage[columns] != NOT_REPORTED) & (changes[columns] != 0)
    if is_too_late.any():
        detail = "this pair's outcome is in, so its rate is final"
        raise given.refusal("pair", indices[is_too_late.argmax()], detail, Conflict)

    refined = record.refined.copy()
    refined[columns] = True
    header = record.header._replace(upper_bound_bps_hz=None)
    after = replace(record, header=header, grant=grant, refined=refined)
    state = station.after_rate_changes(
        load_state(cell, grant.pairs), changes, slots_ago=cell.last_slot - number
    )
    cell = cell.changed(totals=cell.totals.corrected(record, after))
    return save_state(cell, grant.pairs, state, number), after


def take_outcomes(
    cell: CellState, record: SlotRecord, outcomes: Outcomes, by_device: bool = False, at: str = ""
) -> tuple[CellState, SlotRecord, Receipt]:
    """A later outcome replaces an earlier one, but a device's never replaces the operator's.

    `at` is the JSON pointer of the outcomes within the request.
    """
    pairs = list(outcomes.d2d_outage)
    columns = _granted_columns(record, pairs)
    if (columns < 0).any():
        pair = pairs[columns.argmin()]
        raise Invalid.at(f"{at}/d2d_outage/{escape(pair)}", _not_granted(pair, record.number))
    check_length(outcomes.cu_outage, len(record.budgets_mw), f"{at}/cu_outage")
    check_length(outcomes.cu_sinr_db, len(record.budgets_mw), f"{at}/cu_sinr_db")

    outages, ignored = np.array(list(outcomes.d2d_outage.values()), bool), []
    if by_device:
        is_settled = (record.d2d_outage[columns] != NOT_REPORTED) & ~record.self_reported[columns]
        for pair in compress(pairs, is_settled.tolist()):
            ignored.append(Ignored(pair=pair, reason="the operator's verdict stands"))
        columns, outages = columns[~is_settled], outages[~is_settled]
    d2d_outage, self_reported = record.d2d_outage.copy(), record.self_reported.copy()
    d2d_outage[columns], self_reported[columns] = outages, by_device
    cell_outcomes = {**record.cell_outcomes, **to_jsonable_python(outcomes.cell_wide())}
    after = replace(
        record, d2d_outage=d2d_outage, self_reported=self_reported, cell_outcomes=cell_outcomes
    )

    is_repeat = cell_outcomes == record.cell_outcomes and (d2d_outage == record.d2d_outage).all()
    if not is_repeat:
        totals = cell.totals.corrected(record, after).bounded(cell.pairs)
        cell = _after_outer_loop(cell.changed(totals=totals), record, after)
    accepted = len(columns) + len(outcomes.cell_wide())
    return cell, after, receipt(cell, accepted, ignored)


def reset_totals(cell: CellState) -> CellState:
    return cell.changed(totals=CellTotals(after=cell.last_slot, through=cell.last_slot))


def _after_outer_loop(cell: CellState, before: SlotRecord, after: SlotRecord) -> CellState:
    """The loop learns only from its own grants, made since it last started afresh."""
    grant = after.grant
    is_its_own = grant.offsets_db is not None and after.number > cell.outer_loop_after
    if not is_its_own or after.header.config_version != cell.config_version:
        return cell
    state = Station(cell.config).after_outcome(
        load_state(cell, grant.pairs), grant, after.outcome(), earlier=before.outcome()
    )
    return save_state(cell, grant.pairs, state, after.number)


def _granted_columns(record: SlotRecord, pairs: Sequence[str]) -> Ints:
    """Each pair's place in the slot's grant, or -1 if it has no subchannel there."""
    grant = record.grant
    column_of = dict(compress(zip(grant.pairs, count()), (grant.subchannels >= 0).tolist()))
    return np.array([column_of.get(pair, -1) for pair in pairs], np.intp)


def _not_granted(pair: str, number: int) -> str:
    return f"{pair} has no subchannel in slot {number}: leave it out"
