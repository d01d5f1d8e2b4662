"""Problems and allocations, for a cell or bare."""

import time
from typing import Annotated

from fastapi import Body, Query, Request, Response

from d2dcell.allocation import Problem, algorithms
from d2dcell.allocation.registry import BUILT_IN
from d2dcell.runtime.records import control
from d2dcell.runtime.records.configuration import check_algorithm
from d2dcell.runtime.records.questions import Question
from d2dcell.runtime.records.views import solution
from d2dcell.runtime.snapshots import snapshot
from d2dcell.store import Session
from d2dcell_protocol import (
    AlgorithmInfo,
    Allocation,
    BareProblem,
    CellProblem,
    Snapshot,
    Solution,
)

from ..problems import BODY_ERRORS, declare
from ..routing import CellName, WaitS, answer, router, tagged, unchanged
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
    context: Annotated[bool, Query(description="Add the last slot and the positions")] = False,
    wait_s: WaitS = 0,
) -> Response:
    """The present problem, for a controller that grants its own choice with `POST /slots`.

    With `wait_s`, the answer comes once every pair has reported since the latest grant.
    """

    def look(session: Session) -> Response:
        problem = control.problem_of(session, time.time(), context)
        return answer(problem, exclude=None if context else {"context"})

    def when_all_are_heard(session: Session) -> Response | None:
        held, now_s = session.cell, time.time()
        has_columns = (held.reports.keys() & held.gains_db.keys()) - held.stale_pairs(now_s)
        return look(session) if has_columns and not control.unheard(held, now_s) else None

    station = services(request)
    ready = await station.news.wait(cell, "report", when_all_are_heard, wait_s) if wait_s else None
    return ready or await station.transactions.read(cell, look)


@routes.get("/allocation", response_model=Allocation, responses=declare(304, 404))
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

    def look(session: Session) -> Question | Allocation:
        if session.cell.controller and not algorithm:
            return control.latest_choice(session, time.time())
        return Question(session, algorithm)

    station = services(request)
    question = await station.transactions.read(cell, look)
    if isinstance(question, Allocation):
        return answer(question)
    etag = f'W/"{question.tag}"'  # weak, since `solve_ms` varies
    return unchanged(request, etag) or answer(
        await station.scheduler.allocation(question), headers=tagged(etag)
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
    shown = await snapshot(station.transactions, station.scheduler, cell, granted)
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
        return solution(result, bare.algorithm, solve_ms)

    return await solvers.run(job)


@routes.get("/algorithms", responses=declare())
async def list_algorithms(request: Request) -> list[AlgorithmInfo]:
    """The algorithms that a request may name, and their guarantees."""
    return [
        AlgorithmInfo(
            name=name, summary=a.summary, guarantee=a.guarantee, built_in=name in BUILT_IN
        )
        for name, a in algorithms().items()
    ]
