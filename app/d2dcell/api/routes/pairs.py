"""What devices report and the station measures."""

import time
from typing import Annotated

from fastapi import Body, Query, Request

from d2dcell.runtime.messages import pair_infos
from d2dcell.runtime.operations.columns import pairs_of
from d2dcell.runtime.operations.feedback import take_feedback
from d2dcell.runtime.operations.measurements import take_measurements
from d2dcell.store import Session
from d2dcell.store.cell import CellState
from d2dcell_protocol import Layout, Measurements, PairInfo, Placement, Receipt
from d2dcell_protocol.feedback import AnyFeedback

from ..access import Audience, check_speaks_for, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, WaitS, post_in_every_slot, router
from ..services import services

routes = router("Pairs")

_REPORT = {"pair": "p1", "cqi": [0, 3, 2, 1, 0, 0, 2, 3, 1, 1]}
_GAINS = {"cu_gain_db": [-101.5] * 10, "d2d_gain_db": {"p1": [-118.2] * 10}}
_LAYOUT = {"radius_m": 500, "pairs": {"p1": {"dtx_m": [120, -40], "drx_m": [150, -25]}}}


@post_in_every_slot(routes, "/feedback", responses=declare(404, 409, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_feedback(
    request: Request,
    reports: Annotated[AnyFeedback, Body(examples=[_REPORT])],
    cell: CellName = "default",
) -> Receipt:
    """One report, a list or columns, taken whole or not at all. Sending twice is harmless."""
    check_speaks_for(request, pairs_of(reports))

    def change(session: Session) -> Receipt:
        session.cell, receipt = take_feedback(session.cell, reports, time.time())
        return receipt

    station = services(request)
    receipt = await station.transactions.write(cell, change)
    station.notifier.notify(cell, "report")
    station.metrics.reports.inc(receipt.accepted)
    return receipt


@routes.post("/measurements", responses=declare(404, *BODY_ERRORS))
async def post_measurements(
    request: Request,
    measured: Annotated[Measurements, Body(examples=[_GAINS])],
    cell: CellName = "default",
) -> Receipt:
    """Gains measured at the base station, merged into those it holds."""

    def change(session: Session) -> Receipt:
        session.cell, receipt = take_measurements(session.cell, measured, time.time())
        return receipt

    station = services(request)
    receipt = await station.transactions.write(cell, change)
    station.notifier.notify(cell, "report", "placement")
    return receipt


@routes.get("/placement", responses=declare(404))
@open_to(Audience.DEVICES)
async def get_placement(
    request: Request,
    cell: CellName = "default",
    after: Annotated[
        str | None,
        Query(max_length=64, description="A placement's `id`. Leave it out where that is null"),
    ] = None,
    wait_s: WaitS = 0,
) -> Placement:
    """The CU on each subchannel. With `place_cus` it follows the CUs' latest gains.

    With `wait_s`, the answer comes once the placement is another than `after`. If the time runs
    out, it is the same one.
    """
    known_id = None if after in {"", "null"} else after  # how many clients would write a null id
    station = services(request)

    def if_new(session: Session) -> CellState | None:
        return session.cell if session.cell.placement_id != known_id else None

    state = await station.notifier.wait(cell, "placement", if_new, wait_s) if wait_s else None
    state = state or await station.transactions.cell(cell)
    return Placement(cus=state.placement, id=state.placement_id)


@routes.get("/pairs", responses=declare(404))
async def list_pairs(request: Request, cell: CellName = "default") -> list[PairInfo]:
    """What the station holds of each pair, by name."""
    return await services(request).transactions.read(
        cell, lambda session: pair_infos(session.cell, time.time())
    )


@routes.get("/layout", responses=declare(404))
async def get_layout(request: Request, cell: CellName = "default") -> Layout:
    """The positions that the dashboard draws."""
    return (await services(request).transactions.cell(cell)).layout


@routes.put("/layout", status_code=204, responses=declare(404, *BODY_ERRORS))
async def put_layout(
    request: Request,
    layout: Annotated[Layout, Body(examples=[_LAYOUT])],
    cell: CellName = "default",
) -> None:
    """Replaces the positions. No built-in algorithm reads them."""
    await services(request).transactions.change(cell, lambda state: state.changed(layout=layout))
