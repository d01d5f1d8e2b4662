"""Grants, what is reported about them, and their history."""

from typing import Annotated

from fastapi import Body, Header, Path, Query, Request, Response

from d2dcell.runtime.records import intake, slots
from d2dcell.store import Session
from d2dcell_protocol import Outcomes, Receipt, Slot, SlotPage, Summary
from d2dcell_protocol.fields import MAX_COUNT
from d2dcell_protocol.reports import RefinementOrList

from ..access import Audience, check_speaks_for, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, router
from ..services import services

routes = router("Slots")


@routes.post("/slots", status_code=201, responses=declare(404, *BODY_ERRORS))
async def post_slot(
    request: Request,
    response: Response,
    cell: CellName = "default",
    idempotency_key: Annotated[
        str | None,
        Header(pattern=r"^[ -~]{1,200}$", description="A retry with this key gets the same slot"),
    ] = None,
) -> Slot:
    """Freezes the present allocation as the next numbered grant."""
    slot = await services(request).scheduler.grant(cell, idempotency_key)
    response.headers["Location"] = f"/slots/{slot.slot}?cell={cell}"
    return slot


@routes.get("/slots", responses=declare(404))
@open_to(Audience.DEVICES)
async def list_slots(
    request: Request,
    cell: CellName = "default",
    after: Annotated[int, Query(ge=0, le=MAX_COUNT, description="Start past this slot")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> SlotPage:
    """The history, oldest first. A page of large slots may be shorter than `limit`."""

    def look(session: Session) -> SlotPage:
        page = session.history.after(after, limit)
        more = page and page[-1].slot < session.cell.last_slot
        return SlotPage(slots=page, next_after=page[-1].slot if more else None)

    return await services(request).transactions.read(cell, look)


@routes.get("/slots/{slot}", responses=declare(404))
@open_to(Audience.DEVICES)
async def get_slot(
    request: Request, slot: Annotated[int, Path(ge=0, le=MAX_COUNT)], cell: CellName = "default"
) -> Slot:
    """One grant, with its refined rates and outcomes so far."""
    return await services(request).transactions.read(cell, lambda s: s.history.get(slot))


@routes.post("/refinements", responses=declare(404, 409, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_refinements(
    request: Request,
    reports: Annotated[RefinementOrList, Body(examples=[{"pair": "p1", "slot": 1, "cqi": 3}])],
    cell: CellName = "default",
) -> Slot:
    """Round two, where `feedback_rounds` is 2: one report, or a list about one slot."""
    listed = [report for _, report in intake.each(reports)]
    check_speaks_for(request, (report.pair for report in listed))

    def change(session: Session) -> Slot:
        session.cell, slot = slots.refine(
            session.cell, session.history.get(listed[0].slot), reports
        )
        session.history.amend(slot)
        return slot

    return await services(request).transactions.write(cell, change)


@routes.post("/outcomes", responses=declare(404, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_outcomes(
    request: Request,
    outcomes: Annotated[Outcomes, Body(examples=[{"slot": 1, "d2d_outage": {"p1": False}}])],
    cell: CellName = "default",
) -> Receipt:
    """What was delivered in a slot. Sending twice is harmless."""
    check_speaks_for(request, outcomes.d2d_outage, cus=outcomes.cu_outage is not None)

    def change(session: Session) -> Receipt:
        granted = session.history.get(outcomes.slot)
        session.cell, slot, receipt = slots.record(session.cell, granted, outcomes)
        session.history.amend(slot)
        return receipt

    return await services(request).transactions.write(cell, change)


@routes.get("/stats", responses=declare(404))
async def get_stats(request: Request, cell: CellName = "default") -> Summary:
    """Totals over every slot that the cell has granted, whether or not it is still kept."""
    held = await services(request).transactions.cell(cell)
    return held.totals.summary(held.pairs)
