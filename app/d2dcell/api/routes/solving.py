"""Allocations, for a cell or for a bare problem."""

import asyncio
from typing import Annotated, Any

import numpy as np
from fastapi import Body, Query, Request, Response

from d2dcell.allocation import algorithms
from d2dcell.runtime.records.configuration import check_algorithm
from d2dcell.runtime.records.views import cell_info, cu_gains_db, pair_infos, solution
from d2dcell.runtime.scheduler import Question
from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell_protocol import AlgorithmInfo, Allocation, BareProblem, Slot, Snapshot, Solution

from ..problems import BODY_ERRORS, declare
from ..routing import CellName, router, unchanged
from ..services import services

routes = router("Solving")

_PROBLEM = {
    "rates": [[3, 2, 1], [1, 2, 3]],
    "weights": [[1, 1, 1], [1, 1, 1]],
    "budgets": [2, 1],
    "k": 2,
}


@routes.get("/allocation", response_model=Allocation, responses=declare(304, 404))
async def get_allocation(
    request: Request,
    response: Response,
    cell: CellName = "default",
    algorithm: Annotated[
        str | None, Query(min_length=1, max_length=200, description="By default the cell's")
    ] = None,
) -> Any:
    """Solves for the present reports, and changes nothing."""
    station = services(request)
    question = Question(await station.transactions.cell(cell), algorithm)
    return unchanged(request, response, question.tag) or await station.scheduler.allocation(
        question
    )


@routes.get(
    "/snapshot", responses=declare(404), response_model_exclude={"config": {"bs_interference"}}
)
async def get_snapshot(request: Request, cell: CellName = "default") -> Snapshot:
    """The configuration, the pairs, and the allocation made from them, at one instant."""

    def look(session: Session) -> tuple[Cell, Slot | None]:
        held = session.cell
        latest = session.history.get(held.last_slot) if held.last_slot else None
        return held, latest if latest and latest.revision >= held.inputs_revision else None

    station = services(request)
    held, grant = await station.transactions.read(cell, look)
    question = Question(held)
    if grant is None or question.stale:
        allocation = await station.scheduler.allocation(question)
    else:
        allocation = grant
    return Snapshot(
        config=cell_info(held),
        cu_gain_db=cu_gains_db(held),
        pairs=await asyncio.to_thread(pair_infos, held, question.stale),
        allocation=allocation,
    )


@routes.post("/solve", responses=declare(*BODY_ERRORS))
async def post_solve(
    request: Request, problem: Annotated[BareProblem, Body(examples=[_PROBLEM])]
) -> Solution:
    """Solves a bare problem. No state is read or kept."""
    check_algorithm(problem.algorithm, "/algorithm")
    arrays = np.array(problem.rates), np.array(problem.weights), np.array(problem.budgets)
    result, solve_ms = await services(request).solvers.solve(
        (*arrays, problem.k), problem.algorithm, problem.time_limit_s
    )
    return solution(result, problem.algorithm, solve_ms)


@routes.get("/algorithms", responses=declare())
async def list_algorithms() -> list[AlgorithmInfo]:
    """The algorithms that a request may name, and their guarantees."""
    return [
        AlgorithmInfo(name=known.name, summary=known.summary, guarantee=known.guarantee)
        for known in algorithms().values()
    ]
