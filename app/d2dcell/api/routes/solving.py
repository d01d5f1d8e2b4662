"""Problems and allocations, for a cell or bare."""

import time
from typing import Annotated

from fastapi import Body, Query, Request, Response

from d2dcell.allocation import Problem, algorithms
from d2dcell.allocation.registry import BUILT_IN
from d2dcell.runtime.messages import solution_message
from d2dcell.runtime.operations.cell_plan import CellPlan
from d2dcell.runtime.operations.configuration import check_algorithm
from d2dcell.runtime.operations.control import (
    latest_choice,
    problem_message,
    problem_message_with_context,
)
from d2dcell.runtime.operations.freshness import pairs_yet_to_report
from d2dcell.runtime.operations.solve_request import SolveRequest
from d2dcell.runtime.snapshots import take_snapshot
from d2dcell.store import Session
from d2dcell.store.slot_messages import allocation_message
from d2dcell.store.slot_record import SlotRecord
from d2dcell_protocol import (
    AlgorithmInfo,
    Allocation,
    BareProblem,
    CellProblem,
    Snapshot,
    Solution,
)

from ..conditions import CONDITIONAL_READ, etag_headers, not_modified
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, WaitS, answer, router
from ..services import services

routes = router("Solving")

_PROBLEM = {
    "rates": [[3, 2, 1], [1, 2, 3]],
    "weights": [[1, 1, 1], [1, 1, 1]],
    "budgets": [2, 1],
    "k": 2,
}


@routes.get("/problem", response_model=CellProblem, responses=declare(404))
async def get_problem(
    request: Request,
    cell: CellName = "default",
    context: Annotated[
        bool, Query(description="Add the powers, the queues, the last slot and the positions")
    ] = False,
    wait_s: WaitS = 0,
) -> Response:
    """The present problem, for a controller that grants its own choice with `POST /slots`.

    With `wait_s`, the answer comes once every pair has reported since the latest grant.
    """

    def present_problem(session: Session) -> Response:
        now_s = time.time()
        plan = CellPlan(session.cell, now_s)
        if context:
            return answer(problem_message_with_context(plan, session.latest_record(), now_s))
        problem = problem_message(plan)
        return answer(problem, exclude=CellProblem.model_fields.keys() - problem.model_fields_set)

    def once_all_have_reported(session: Session) -> Response | None:
        now_s = time.time()
        if pairs_yet_to_report(session.cell, now_s) or not CellPlan(session.cell, now_s).pairs:
            return None
        return present_problem(session)

    station, ready = services(request), None
    if wait_s:
        ready = await station.notifier.wait(cell, "report", once_all_have_reported, wait_s)
    return ready or await station.transactions.read(cell, present_problem)


@routes.get(
    "/allocation",
    response_model=Allocation,
    responses=declare(304, 404),
    openapi_extra=CONDITIONAL_READ,
)
async def get_allocation(
    request: Request,
    cell: CellName = "default",
    algorithm: Annotated[
        str | None, Query(min_length=1, max_length=200, description="By default the cell's")
    ] = None,
) -> Response:
    """Solves for the present reports, and changes nothing.

    While a controller chooses, and no algorithm is named, this is its latest grant instead.
    """

    def look(session: Session) -> SolveRequest | SlotRecord:
        if session.cell.controller and not algorithm:
            return latest_choice(session.cell, session.latest_record(), time.time())
        return SolveRequest(session.cell, session.latest_record(), time.time(), algorithm)

    station = services(request)
    found = await station.transactions.read(cell, look)
    if isinstance(found, SlotRecord):
        return answer(allocation_message(found))
    etag = f'W/"{found.tag}"'  # weak, since `solve_ms` varies
    return not_modified(request, etag) or answer(
        allocation_message(await station.granter.allocation(found)), headers=etag_headers(etag)
    )


@routes.get("/snapshot", response_model=Snapshot, responses=declare(404))
async def get_snapshot(
    request: Request,
    cell: CellName = "default",
    granted: Annotated[
        bool, Query(description="Prefer the latest grant, with all that it was made from")
    ] = False,
) -> Response:
    """The configuration, the pairs, and the allocation made from them, at one instant."""
    station = services(request)
    shown = await take_snapshot(station.transactions, station.granter, cell, granted)
    return answer(shown, exclude={"config": {"bs_interference"}})


@routes.post("/solve", responses=declare(*BODY_ERRORS))
async def post_solve(
    request: Request, bare: Annotated[BareProblem, Body(examples=[_PROBLEM])]
) -> Solution:
    """Solves a bare problem. No state is read or kept."""
    check_algorithm(bare.algorithm, "/algorithm")
    solvers = services(request).solvers

    def job() -> Solution:
        problem = Problem.of(bare.rates, bare.weights, bare.budgets, bare.k)
        result, solve_ms = solvers.solve(problem, bare.algorithm, bare.time_limit_s)
        return solution_message(result, bare.algorithm, solve_ms)

    return await solvers.run(job)


@routes.get("/algorithms", responses=declare())
async def list_algorithms(request: Request) -> list[AlgorithmInfo]:
    """The algorithms that a request may name, and their guarantees."""
    loading = services(request).solvers.loading()
    return [
        AlgorithmInfo(
            name=name,
            summary=algorithm.summary,
            guarantee=algorithm.guarantee,
            built_in=name in BUILT_IN,
            loading=name in loading,
        )
        for name, algorithm in algorithms().items()
    ]
