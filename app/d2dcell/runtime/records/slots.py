"""A slot's life: the grant, the second round of feedback, and the outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from d2dcell.station import fairness
from d2dcell.station.errors import Conflict, Invalid
from d2dcell.station.scheduling import COMPETED, rate_of
from d2dcell.store.cell import Cell
from d2dcell_protocol import Allocation, Outcomes, Receipt, Refinement, Slot
from d2dcell_protocol.errors import escape

from .intake import check_cqi, check_form, check_length, each, receipt


def grant(cell: Cell, allocation: Allocation, now_s: float) -> tuple[Cell, Slot]:
    """Freezes an allocation as the cell's next slot."""
    slot = Slot(**dict(allocation), slot=cell.last_slot + 1, granted_at_s=now_s)
    served = {u.pair: 0.0 for u in slot.unassigned if u.reason in COMPETED}
    served |= {a.pair: a.rate_bps_hz for a in slot.assignments}
    present = {pair: rate for pair, rate in served.items() if pair in cell.reports}
    averages = fairness.advance(cell.averages, present, cell.config.fairness_window_slots)
    cell = replace(cell, last_slot=slot.slot, totals=cell.totals.plus(slot))
    return _with_averages(cell, averages), slot


def refine(cell: Cell, slot: Slot, reports: Refinement | Sequence[Refinement]) -> tuple[Cell, Slot]:
    """Round two: each report replaces its pair's safe rate."""
    config = cell.config
    if slot.config_version != cell.config_version:
        raise Conflict(f"the configuration has changed since slot {slot.slot}: wait for the next")
    if config.feedback_rounds != 2:
        raise Conflict("this cell takes one round of feedback: set feedback_rounds to 2")
    before = {a.pair: a.rate_bps_hz for a in slot.assignments}
    rates = {}
    for at, report in each(reports):
        if report.slot != slot.slot:
            raise Invalid.at(f"{at}/slot", f"a list is about one slot, here {slot.slot}")
        _check_granted(report.pair, before, slot, f"{at}/pair")
        check_form(config, report, at)
        if report.cqi is not None and config.feedback_bits:
            check_cqi(report.cqi, config.feedback_bits, f"{at}/cqi")
        level = report.sinr_db if report.cqi is None else report.cqi
        rates[report.pair] = float(rate_of(config, np.array(level)))
        if report.pair in slot.d2d_outage and rates[report.pair] != before[report.pair]:
            raise Conflict.at(f"{at}/pair", "this pair's outcome is in, so its rate is final")

    refined = _at_rates(slot, rates, config.feedback_bits)
    changes = {pair: rate - before[pair] for pair, rate in rates.items()}
    averages = fairness.correct(
        cell.averages, changes, config.fairness_window_slots, cell.last_slot - slot.slot
    )
    return _with_averages(_recount(cell, slot, refined), averages), refined


def record(cell: Cell, slot: Slot, outcomes: Outcomes) -> tuple[Cell, Slot, Receipt]:
    """Takes in what was delivered. A later word on the same transmission replaces the earlier."""
    granted = {a.pair: a.rate_bps_hz for a in slot.assignments}
    for pair in outcomes.d2d_outage:
        _check_granted(pair, granted, slot, f"/d2d_outage/{escape(pair)}")
    if outcomes.cu_outage is not None:
        check_length(outcomes.cu_outage, len(slot.subchannels), "/cu_outage")
    scored = slot.with_outcomes(outcomes)
    accepted = len(outcomes.d2d_outage) + (outcomes.cu_outage is not None)
    return _recount(cell, slot, scored), scored, receipt(cell, accepted)


def _check_granted(pair: str, granted: Mapping[str, float], slot: Slot, pointer: str) -> None:
    if pair not in granted:
        raise Invalid.at(pointer, f"{pair} has no subchannel in slot {slot.slot}: leave it out")


def _at_rates(slot: Slot, rates: Mapping[str, float], bits: int | None) -> Slot:
    assignments = [
        a.model_copy(update={"rate_bps_hz": rates[a.pair]}) if a.pair in rates else a
        for a in slot.assignments
    ]
    refined = sorted({*slot.refined, *rates})
    extra_bits = (bits or 0) * (len(refined) - len(slot.refined))
    total_bits = slot.feedback_bits_total
    return slot.model_copy(
        update={
            "assignments": assignments,
            "refined": refined,
            "sum_rate_bps_hz": sum(a.rate_bps_hz for a in assignments),
            "upper_bound_bps_hz": None,
            "feedback_bits_total": None if total_bits is None else total_bits + extra_bits,
        }
    )


def _recount(cell: Cell, before: Slot, after: Slot) -> Cell:
    totals = cell.totals.plus(before, sign=-1).plus(after)
    return replace(cell, totals=totals.among(cell.pairs))


def _with_averages(cell: Cell, averages: Mapping[str, float]) -> Cell:
    """Averages are kept under every policy, but only one's allocation depends on them."""
    matters = cell.config.policy == "proportional_fair" and averages != cell.averages
    return replace(cell, averages=averages, revision=cell.revision + matters)
