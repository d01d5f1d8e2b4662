"""Grants, what is reported about them, and their history."""

from typing import Annotated

from fastapi import Body, Header, Path, Query, Request, Response
from pydantic import Field
from pydantic_core import to_json

from d2dcell.runtime.records import intake, slots
from d2dcell.store import Session
from d2dcell_protocol import Outcomes, Receipt, Slot, SlotPage, Summary
from d2dcell_protocol.feedback import AnyRefinements
from d2dcell_protocol.fields import MAX_COUNT
from d2dcell_protocol.requests import GrantRequest

from ..access import Audience, check_speaks_for, is_device, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, WaitS, answer, router
from ..services import services

routes = router("Slots")

_PAGE_BYTES = 4 * 2**20


class Stats(Summary):
    """The figures of a cell. One that has nothing to average over is null."""

    last_slot: int = Field(description="The latest grant's number, which no reset changes")


@routes.post(
    "/slots", status_code=201, response_model=Slot, responses=declare(404, 409, *BODY_ERRORS)
)
async def post_slot(
    request: Request,
    asked: Annotated[GrantRequest, Body(default_factory=GrantRequest, examples=[{}])],
    cell: CellName = "default",
    idempotency_key: Annotated[
        str | None,
        Header(pattern=r"^[ -~]{1,200}$", description="A retry with this key gets the same slot"),
    ] = None,
) -> Response:
    """Makes the next numbered grant: the present allocation, or a controller's choice.

    A choice is `{"revision": 42, "assignments": {"p1": 0}}`, with the revision of `GET /problem`.
    It gets 409 if that is outdated, and 422 if it breaks a constraint.
    """
    station = services(request)
    slot = await station.scheduler.grant(cell, idempotency_key, asked)
    station.news.tell(cell, "grant")
    return answer(slot, 201, {"Location": f"slots/{slot.slot}?cell={cell}"})


@routes.get("/slots", response_model=SlotPage, responses=declare(404))
@open_to(Audience.DEVICES)
async def list_slots(
    request: Request,
    cell: CellName = "default",
    after: Annotated[int, Query(ge=0, le=MAX_COUNT, description="Start past this slot")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    wait_s: WaitS = 0,
) -> Response:
    """The history, oldest first. A page of large slots may be shorter than `limit`.

    With `wait_s`, the answer comes once there is a slot past `after`.
    """

    def look(session: Session) -> bytes | None:
        if not (page := session.history.page(after, limit, _PAGE_BYTES)):
            return None
        next_after = to_json(max(page) if max(page) < session.cell.last_slot else None)
        return b'{"slots":[%b],"next_after":%b}' % (b",".join(page.values()), next_after)

    found = await services(request).news.wait(cell, "grant", look, wait_s)
    return answer(found or SlotPage(slots=[], next_after=None))


@routes.get("/slots/{slot}", response_model=Slot, responses=declare(404))
@open_to(Audience.DEVICES)
async def get_slot(
    request: Request,
    slot: Annotated[int, Path(ge=0, le=MAX_COUNT, openapi_examples={"first": {"value": 1}})],
    cell: CellName = "default",
) -> Response:
    """One grant, with its refined rates and outcomes so far."""
    return answer(
        await services(request).transactions.read(cell, lambda s: s.history.document(slot))
    )


@routes.post("/refinements", responses=declare(404, 409, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_refinements(
    request: Request,
    reports: Annotated[AnyRefinements, Body(examples=[{"pair": "p1", "slot": 1, "cqi": 3}])],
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
        session.cell, slot, receipt = slots.record(
            session.cell, granted, outcomes, is_device(request)
        )
        session.history.amend(slot)
        return receipt

    return await services(request).transactions.write(cell, change)


@routes.get("/stats", responses=declare(404))
async def get_stats(request: Request, cell: CellName = "default") -> Stats:
    """Totals over every slot since `DELETE /stats`, whether or not it is still kept."""
    held = await services(request).transactions.cell(cell)
    return Stats(**vars(held.totals.summary(held.pairs)), last_slot=held.last_slot)
