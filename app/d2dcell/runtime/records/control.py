"""An outside controller: the problem that it reads, and the choice that it sends back."""

from d2dcell.allocation import AlgorithmError
from d2dcell.allocation.registry import BUILT_IN
from d2dcell.allocation.solver import answer_of
from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell.store.errors import Conflict, Invalid
from d2dcell_protocol import Allocation, CellProblem
from d2dcell_protocol.answers import Context
from d2dcell_protocol.errors import escape
from d2dcell_protocol.requests import GrantRequest, placement_id

from .allocations import Agenda
from .context import context_of


def unheard(cell: Cell, now_s: float) -> list[str]:
    """The living pairs that have not reported since the latest grant and placement."""
    present = placement_id(cell.placement)
    return sorted(
        pair
        for pair, report in cell.reports.items()
        if (report.after_slot < cell.last_slot or report.feedback.placement_id != present)
        and not report.has_expired(cell.config, now_s)
    )


def problem_of(session: Session, now_s: float, with_context: bool) -> CellProblem:
    cell, context = session.cell, None
    agenda = Agenda(cell, cell.stale_pairs(now_s))
    if with_context:
        parts = {
            name: part and {field: array.tolist() for field, array in part._asdict().items()}
            for name, part in context_of(cell, agenda.pairs, session.latest()).items()
        }
        context = Context(slot=cell.last_slot + 1, unheard=unheard(cell, now_s), **parts)
    return CellProblem(
        rates=agenda.problem.rates.tolist(),
        weights=agenda.problem.weights.tolist(),
        budgets=agenda.problem.budgets.tolist(),
        k=agenda.problem.k,
        pairs=list(agenda.pairs),
        revision=cell.revision,
        context=context,
    )


def chosen(cell: Cell, asked: GrantRequest, now_s: float) -> Allocation:
    """A controller's choice, through the checker that every algorithm's goes through."""
    if asked.revision != cell.revision:
        raise Conflict.at("/revision", f"the cell is at {cell.revision}: GET /problem again")
    if asked.controller in BUILT_IN:
        raise Invalid.at("/controller", "that is a built-in algorithm's name: choose another")
    stale = cell.stale_pairs(now_s)
    agenda = Agenda(cell, stale)
    choice = {p: i for p, i in (asked.assignments or {}).items() if i is not None and i >= 0}
    columns = set(agenda.pairs)
    for pair, subchannel in choice.items():
        at = f"/assignments/{escape(pair)}"
        if pair in stale:  # reports age with no change of revision
            raise Conflict.at(at, "its report has gone stale: GET /problem again")
        if pair not in columns:
            raise Invalid.at(at, "it is not among the problem's pairs: leave it out")
        if subchannel >= cell.config.subchannels:
            raise Invalid.at(at, f"the subchannels are 0 to {cell.config.subchannels - 1}")
    return _checked(agenda, choice, asked.controller or "controller")


def latest_choice(session: Session, now_s: float) -> Allocation:
    """What stands for a controlled cell's allocation: until its first grant, nobody sends."""
    cell, latest = session.cell, session.latest()
    present = "controller", cell.controller, cell.config_version
    if latest and (latest.chosen_by, latest.algorithm, latest.config_version) == present:
        return latest
    return _checked(Agenda(cell, cell.stale_pairs(now_s)), {}, str(cell.controller))


def _checked(agenda: Agenda, choice: dict[str, int], name: str) -> Allocation:
    try:
        result = answer_of(agenda.problem, lambda _: list(map(choice.get, agenda.pairs)))
    except AlgorithmError as error:
        raise Invalid.at("/assignments", str(error.__cause__)) from None
    return agenda.allocation(result, name, 0.0).model_copy(update={"chosen_by": "controller"})
