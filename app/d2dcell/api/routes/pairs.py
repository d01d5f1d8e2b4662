"""What devices report and the station measures."""

import time
from typing import Annotated

from fastapi import Body, Request

from d2dcell.runtime.records import intake
from d2dcell.runtime.records.views import pair_infos, placement_of
from d2dcell.store import Session
from d2dcell_protocol import Layout, Measurements, PairInfo, Placement, Receipt
from d2dcell_protocol.feedback import AnyFeedback

from ..access import Audience, check_speaks_for, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, router
from ..services import services

routes = router("Pairs")

_REPORT = {"pair": "p1", "cqi": [0, 3, 2, 1, 0, 0, 2, 3, 1, 1]}
_GAINS = {"cu_gain_db": [-101.5] * 10, "d2d_gain_db": {"p1": [-118.2] * 10}}
_LAYOUT = {"radius_m": 500, "pairs": {"p1": {"dtx_m": [120, -40], "drx_m": [150, -25]}}}


@routes.post("/feedback", responses=declare(404, 409, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_feedback(
    request: Request,
    reports: Annotated[AnyFeedback, Body(examples=[_REPORT])],
    cell: CellName = "default",
) -> Receipt:
    """One report, or a list of them, taken whole or not at all. Sending twice is harmless."""
    check_speaks_for(request, (report.pair for _, report in intake.each(reports)))

    def change(session: Session) -> Receipt:
        session.cell, receipt = intake.take_feedback(session.cell, reports, time.time())
        return receipt

    station = services(request)
    receipt = await station.transactions.write(cell, change)
    station.news.tell(cell, "report")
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
        session.cell, receipt = intake.take_measurements(session.cell, measured)
        return receipt

    station = services(request)
    receipt = await station.transactions.write(cell, change)
    station.news.tell(cell, "report")
    return receipt


@routes.get("/placement", responses=declare(404))
@open_to(Audience.DEVICES)
async def get_placement(request: Request, cell: CellName = "default") -> Placement:
    """The CU on each subchannel. With `place_cus` it follows the CUs' latest gains."""
    return placement_of(await services(request).transactions.cell(cell))


@routes.get("/pairs", responses=declare(404))
async def list_pairs(request: Request, cell: CellName = "default") -> list[PairInfo]:
    """What the station holds of each pair, by name."""
    return await services(request).transactions.read(
        cell, lambda session: pair_infos(session.cell, session.cell.stale_pairs(time.time()))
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
    await services(request).transactions.change(cell, lambda held: held.but(layout=layout))
