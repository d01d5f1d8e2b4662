"""An outside controller: the problem that it reads, and the choice that it sends back."""

from typing import Any

from d2dcell.allocation import Decision, Problem
from d2dcell.allocation.decision import POWER_TOLERANCE_DB
from d2dcell.allocation.errors import InfeasibleError
from d2dcell.allocation.registry import RESERVED_NAMES
from d2dcell.allocation.solver import checked_answer
from d2dcell.station.budgets import LIFTED_BUDGET_MW
from d2dcell.store.cell import CellState
from d2dcell.store.errors import Conflict, Invalid
from d2dcell.store.slot_record import SlotRecord
from d2dcell_protocol import CellProblem
from d2dcell_protocol.answers import Context
from d2dcell_protocol.conversions import finite_or_null
from d2dcell_protocol.errors import escape
from d2dcell_protocol.requests import GrantRequest

from .cell_plan import CellPlan
from .context import context_of
from .freshness import is_stale, pairs_yet_to_report

_PROBLEM_MAY_HAVE_CHANGED = ". If the problem has changed since you read it, GET /problem again"


def problem_message(plan: CellPlan) -> CellProblem:
    """The numbers alone. Without `pairs` and `revision`, `POST /solve` takes them."""
    return CellProblem(**_numbers(plan, plan.problem()))


def problem_message_with_context(
    plan: CellPlan, latest: SlotRecord | None, now_s: float
) -> CellProblem:
    """All that the station's own algorithm would be given."""
    cell, problem = plan.cell, plan.problem()
    parts = {
        name: part and {field: array.tolist() for field, array in part._asdict().items()}
        for name, part in context_of(cell, plan.pairs, latest).items()
    }
    assert problem.reported_rates is not None
    return CellProblem(
        **_numbers(plan, problem),
        context=Context(slot=cell.last_slot + 1, unheard=pairs_yet_to_report(cell, now_s), **parts),
        budget_lifted=(problem.budgets == LIFTED_BUDGET_MW).tolist(),
        reported_rates=problem.reported_rates.tolist(),
        max_power_dbm=problem.max_power_dbm,
        cu_power_dbm=problem.cu_power_dbm,
        noise_dbm=problem.noise_dbm,
        can_cut_power=cell.report_rows(plan.pairs)["can_cut_power"].tolist(),
        backlog_bits=finite_or_null(problem.backlog_bits, float),
        slots_to_deadline=finite_or_null(problem.slots_to_deadline, int),
        rate_caps=finite_or_null(problem.rate_caps, float),
        fairness_weights=finite_or_null(problem.fairness_weights, float),
        seed=problem.seed,
    )


def checked_choice(cell: CellState, request: GrantRequest, now_s: float) -> SlotRecord:
    """A controller's choice, through the checker that every algorithm's goes through."""
    if request.controller in RESERVED_NAMES:
        raise Invalid.at("/controller", "that is a built-in algorithm's name: choose another")
    # With no revision, the station cannot tell a wrong choice from one for an earlier problem.
    hint = _PROBLEM_MAY_HAVE_CHANGED if request.revision is None else ""
    plan = CellPlan(cell, now_s)
    column_of = {pair: column for column, pair in enumerate(plan.pairs)}
    subchannels = [-1] * len(plan.pairs)
    for pair, subchannel in (request.assignments or {}).items():
        if subchannel is None or subchannel < 0:
            continue
        if pair not in column_of or subchannel >= cell.config.subchannels:
            pointer = f"/assignments/{escape(pair)}"
            if pair in column_of:
                raise Invalid.at(pointer, f"the subchannels are 0 to {cell.config.subchannels - 1}")
            if is_stale(cell, cell.report_rows([pair]), now_s).any():
                raise Conflict.at(pointer, "its report has gone stale: GET /problem again")
            raise Invalid.at(pointer, f"it is not among the problem's pairs: leave it out{hint}")
        subchannels[column_of[pair]] = subchannel

    power_dbm = None
    if request.power_dbm is not None:
        _check_powers(cell, request.power_dbm, request)
        power_dbm = [request.power_dbm.get(p, cell.config.d2d_power_dbm) for p in plan.pairs]
    try:
        return _record(plan, Decision(subchannels, power_dbm), request.controller or "controller")
    except InfeasibleError as error:
        raise Invalid.at("/assignments", f"{error}{hint}") from None


def latest_choice(cell: CellState, latest: SlotRecord | None, now_s: float) -> SlotRecord:
    """What stands for a controlled cell's allocation. Until its first grant, nobody sends."""
    if latest:
        header = latest.header
        present = "controller", cell.controller, cell.config_version
        if (header.chosen_by, header.algorithm, header.config_version) == present:
            return latest
    plan = CellPlan(cell, now_s)
    return _record(plan, Decision([-1] * len(plan.pairs)), str(cell.controller))


def _numbers(plan: CellPlan, problem: Problem) -> dict[str, Any]:
    return {
        "rates": problem.rates.tolist(),
        "weights": problem.weights.tolist(),
        "budgets": problem.budgets.tolist(),
        "k": problem.k,
        "pairs": list(plan.pairs),
        "revision": plan.cell.revision,
    }


def _check_powers(cell: CellState, power_dbm: dict[str, float], request: GrantRequest) -> None:
    """The checker knows pairs by column. These errors point to the pair in the request."""
    most_dbm, assignments = cell.config.d2d_power_dbm, request.assignments or {}
    can_cut = cell.report_rows(list(power_dbm))["can_cut_power"].tolist()
    for (pair, power), may_be_cut in zip(power_dbm.items(), can_cut, strict=True):
        detail = None
        if pair not in assignments and pair not in cell.reports.pairs:
            detail = "the cell has no report of this pair: check its name"
        elif assignments.get(pair) in (None, -1):
            continue
        elif power > most_dbm + POWER_TOLERANCE_DB:
            detail = f"give at most the cell's d2d_power_dbm, which is {most_dbm:g} dBm"
        elif power < most_dbm - POWER_TOLERANCE_DB and not may_be_cut:
            detail = (
                "this pair has not reported can_cut_power, so it would send at full power and "
                f"harm its CU: give it {most_dbm:g} dBm"
            )
        if detail:
            raise Invalid.at(f"/power_dbm/{escape(pair)}", detail)


def _record(plan: CellPlan, decision: Decision, controller: str) -> SlotRecord:
    result = checked_answer(plan.problem(), decision)
    return plan.record(result, controller, solve_ms=0.0, chosen_by="controller")
