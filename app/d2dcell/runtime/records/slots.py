"""A slot's life: the grant, the second round of feedback, and the outcomes."""

from collections.abc import Mapping

import numpy as np

from d2dcell.station import Station
from d2dcell.station.slot_problem import COMPETED
from d2dcell.store.cell import Cell
from d2dcell.store.errors import Conflict, Invalid
from d2dcell_protocol import Allocation, Ignored, Outcomes, Receipt, Refinement, Slot
from d2dcell_protocol.conversions import grant_of
from d2dcell_protocol.errors import escape
from d2dcell_protocol.metrics import Totals
from d2dcell_protocol.records import Acknowledgements, Grant, Outcome

from .intake import check_cqi, check_form, check_length, each, receipt
from .memories import recall, remember


def grant(cell: Cell, allocation: Allocation, now_s: float) -> tuple[Cell, Slot]:
    """Freezes an allocation as the cell's next slot."""
    slot = Slot(**vars(allocation), slot=cell.last_slot + 1, granted_at_s=now_s)
    competed = {each.pair for each in slot.unassigned if each.reason in COMPETED}
    competed |= {each.pair for each in slot.assignments}
    pairs = sorted(competed & cell.reports.keys())
    memory = Station(cell.config).after_grant(recall(cell, pairs), grant_of(slot, pairs))
    controller = slot.algorithm if slot.chosen_by == "controller" else None
    cell = cell.but(
        last_slot=slot.slot,
        totals=cell.totals.plus(cell.config, [_records(slot)]),
        controller=controller,
    )
    return remember(cell, pairs, memory), slot


def refine(cell: Cell, slot: Slot, reports: Refinement | list[Refinement]) -> tuple[Cell, Slot]:
    """Round two: each report replaces its pair's safe rate."""
    config = cell.config
    if slot.config_version != cell.config_version:
        raise Conflict(f"the configuration has changed since slot {slot.slot}: wait for the next")
    if config.feedback_rounds != 2:
        raise Conflict("this cell takes one round of feedback: set feedback_rounds to 2")
    before = {a.pair: a.rate_bps_hz for a in slot.assignments}
    levels, pointers = {}, {}
    for at, report in each(reports):
        if report.slot != slot.slot:
            raise Invalid.at(f"{at}/slot", f"a list is about one slot, here {slot.slot}")
        if report.pair not in before:
            raise _not_granted(report.pair, slot, f"{at}/pair")
        check_form(config, report, at)
        if report.cqi is not None and config.feedback_bits:
            check_cqi(report.cqi, config.feedback_bits, f"{at}/cqi")
        levels[report.pair] = report.sinr_db if report.cqi is None else report.cqi
        pointers[report.pair] = f"{at}/pair"

    pairs = list(levels)
    station, first = Station(config), grant_of(slot, pairs)
    repeats = len(levels.keys() & slot.refined)
    refined = station.refine(first, np.arange(len(pairs)), np.array(list(levels.values())), repeats)
    rates = dict(zip(pairs, refined.rates.tolist(), strict=True))
    for pair in pairs:
        if pair in slot.d2d_outage and rates[pair] != before[pair]:
            raise Conflict.at(pointers[pair], "this pair's outcome is in, so its rate is final")

    after = _at_rates(slot, rates, refined.feedback_bits)
    changes, slots_ago = refined.rates - first.rates, cell.last_slot - slot.slot
    memory = station.after_rate_changes(recall(cell, pairs), changes, slots_ago)
    return remember(_recount(cell, slot, after), pairs, memory), after


def record(
    cell: Cell, slot: Slot, outcomes: Outcomes, by_device: bool = False
) -> tuple[Cell, Slot, Receipt]:
    """Takes in what was delivered.

    A later word on the same transmission replaces the earlier, but a device's never replaces
    the operator's.
    """
    named = {a.pair: a for a in slot.assignments if a.pair in outcomes.d2d_outage}
    for pair in outcomes.d2d_outage:
        if pair not in named:
            raise _not_granted(pair, slot, f"/d2d_outage/{escape(pair)}")
    if outcomes.cu_outage is not None:
        check_length(outcomes.cu_outage, len(slot.subchannels), "/cu_outage")
    own = set(slot.self_reported)
    settled = (named.keys() & slot.d2d_outage.keys()) - own if by_device else set()
    taken = {pair: told for pair, told in outcomes.d2d_outage.items() if pair not in settled}
    own = own | taken.keys() if by_device else own - taken.keys()
    scored = slot.with_outcomes(outcomes.model_copy(update={"d2d_outage": taken}))
    scored = scored.model_copy(update={"self_reported": sorted(own)})

    cell = _recount(cell, slot, scored)
    # The loop learns only from its own grants, made since it last started afresh.
    if slot.offsets_db is not None and slot.config_version == cell.config_version:
        granted = grant_of(slot, list(named))
        memory = Station(cell.config).after_outcome(
            recall(cell, granted.pairs),
            granted,
            outcome_of(scored, granted),
            earlier=outcome_of(slot, granted),
        )
        cell = remember(cell, granted.pairs, memory)
    ignored = [Ignored(pair=pair, reason="the operator's verdict stands") for pair in settled]
    return cell, scored, receipt(cell, len(taken) + (outcomes.cu_outage is not None), ignored)


def restart_totals(cell: Cell) -> Cell:
    return cell.but(totals=Totals(), totals_after=cell.last_slot)


def _not_granted(pair: str, slot: Slot, pointer: str) -> Invalid:
    return Invalid.at(pointer, f"{pair} has no subchannel in slot {slot.slot}: leave it out")


def _at_rates(slot: Slot, rates: Mapping[str, float], total_bits: int | None) -> Slot:
    assignments = [
        a.model_copy(update={"rate_bps_hz": rates[a.pair]}) if a.pair in rates else a
        for a in slot.assignments
    ]
    return slot.model_copy(
        update={
            "assignments": assignments,
            "refined": sorted({*slot.refined, *rates}),
            "sum_rate_bps_hz": sum(a.rate_bps_hz for a in assignments),
            "upper_bound_bps_hz": None,
            "feedback_bits_total": total_bits,
        }
    )


def _recount(cell: Cell, before: Slot, after: Slot) -> Cell:
    if before.slot <= cell.totals_after:  # these totals never counted it
        return cell
    totals = cell.totals.minus(cell.config, [_records(before)])
    return cell.but(totals=totals.plus(cell.config, [_records(after)]))


def _records(slot: Slot) -> tuple[Grant, Outcome]:
    granted = grant_of(slot, sorted(each.pair for each in [*slot.assignments, *slot.unassigned]))
    return granted, outcome_of(slot, granted)


def outcome_of(slot: Slot, grant: Grant) -> Outcome:
    d2d = Acknowledgements.from_outages([slot.d2d_outage.get(pair) for pair in grant.pairs])
    cus = Acknowledgements.from_outages(slot.cu_outage or [None] * len(slot.subchannels))
    return Outcome(d2d.among(grant.rates > 0), cus)
