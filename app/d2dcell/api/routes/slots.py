"""Grants, what is reported about them, and their history and totals."""

import asyncio
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Body, Header, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from d2dcell.files.history import csv_text
from d2dcell.runtime.operations.columns import pairs_of
from d2dcell.runtime.operations.slots import slot_of, take_outcomes, take_refinements
from d2dcell.runtime.transactions import Transactions
from d2dcell.store import Session
from d2dcell.store.cell import CellState
from d2dcell.store.errors import NotFound
from d2dcell.store.slot_messages import compact_message, part_for_pair, slot_message
from d2dcell.store.slot_record import SlotRecord
from d2dcell_protocol import CompactSlot, Outcomes, Receipt, Slot, SlotPage, Summary
from d2dcell_protocol.answers import MetricInfo
from d2dcell_protocol.feedback import AnyRefinements
from d2dcell_protocol.fields import MAX_COUNT
from d2dcell_protocol.metrics import METRICS
from d2dcell_protocol.requests import GrantRequest

from ..access import Audience, check_speaks_for, is_device, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, OnePair, WaitS, WithSums, answer, post_in_every_slot, router
from ..services import services

routes = router("Slots")

_PAGE_ENTRIES = 50_000  # pairs and subchannels, which come to about 4 MiB
_CSV_PAGE_SLOTS, _CSV_PAGE_ENTRIES = 100, 5_000


class Stats(Summary):
    """The metrics of a cell. One that has nothing to average over is null."""

    last_slot: int = Field(description="The latest grant's number, which no reset changes")


class _CsvStream(StreamingResponse):
    media_type = "text/csv"


@post_in_every_slot(
    routes,
    "/slots",
    status_code=201,
    response_model=Slot | CompactSlot,
    responses=declare(404, 409, *BODY_ERRORS),
)
async def post_slot(
    request: Request,
    body: Annotated[GrantRequest, Body(default_factory=GrantRequest, examples=[{}])],
    cell: CellName = "default",
    compact: Annotated[bool, Query(description="Answer with a `CompactSlot`")] = False,
    idempotency_key: Annotated[
        str | None,
        Header(pattern=r"^[ -~]{1,200}$", description="A retry with this key gets the same slot"),
    ] = None,
) -> Response:
    """Makes the next numbered grant: the present allocation, or a controller's choice.

    It first takes any `outcomes` of an earlier slot, `measurements` and `feedback`. All of it is
    one commit, and a refusal leaves nothing behind.

    A choice is `{"assignments": {"p1": 0}}`. It gets 422 if it breaks a constraint, and 409 if it
    comes with a `revision` that is outdated.
    """
    record = await services(request).granter.grant(cell, idempotency_key, body)
    message = compact_message(record) if compact else slot_message(record)
    return answer(message, 201, {"Location": f"slots/{record.number}?cell={cell}"})


@routes.get("/slots", response_model=SlotPage, responses=declare(404))
@open_to(Audience.DEVICES)
async def list_slots(
    request: Request,
    cell: CellName = "default",
    after: Annotated[int, Query(ge=0, le=MAX_COUNT, description="Start past this slot")] = 0,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    wait_s: WaitS = 0,
    sums: WithSums = False,
) -> Response:
    """The history, oldest first. A page of large slots may be shorter than `limit`.

    With `wait_s`, the answer comes once there is a slot past `after`.
    """

    def look(session: Session) -> Response | None:
        if not (records := session.history.page(after, limit, _PAGE_ENTRIES)):
            return None
        last = records[-1].number
        slots = [slot_message(record, sums) for record in records]
        next_after = last if last < session.cell.last_slot else None
        return answer(SlotPage(slots=slots, next_after=next_after))

    found = await services(request).notifier.wait(cell, "grant", look, wait_s)
    return found or answer(SlotPage(slots=[], next_after=None))


@routes.get("/slots/{slot}", responses=declare(404))
@open_to(Audience.DEVICES)
async def get_slot(
    request: Request,
    slot: Annotated[int, Path(ge=0, le=MAX_COUNT, openapi_examples={"first": {"value": 1}})],
    cell: CellName = "default",
    sums: WithSums = False,
) -> Slot:
    """One grant, with its refined rates and outcomes so far."""
    return await services(request).transactions.read(
        cell, lambda session: slot_message(session.history.get(slot), sums)
    )


@routes.post("/refinements", responses=declare(404, 409, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_refinements(
    request: Request,
    reports: Annotated[AnyRefinements, Body(examples=[{"pair": "p1", "slot": 1, "cqi": 3}])],
    cell: CellName = "default",
    pair: OnePair = None,
) -> Slot:
    """Round two, where `feedback_rounds` is 2: one report, or a list or columns about one slot."""
    check_speaks_for(request, [*pairs_of(reports), pair] if pair else pairs_of(reports))

    def change(session: Session) -> SlotRecord:
        record = session.history.get(slot_of(reports))
        session.cell, record = take_refinements(session.cell, record, reports)
        session.history.amend(record)
        return record

    slot = slot_message(await services(request).transactions.write(cell, change))
    return part_for_pair(slot, pair) if pair else slot


@post_in_every_slot(routes, "/outcomes", responses=declare(404, *BODY_ERRORS))
@open_to(Audience.DEVICES)
async def post_outcomes(
    request: Request,
    outcomes: Annotated[Outcomes, Body(examples=[{"slot": 1, "d2d_outage": {"p1": False}}])],
    cell: CellName = "default",
) -> Receipt:
    """What happened in a slot. Sending twice is harmless."""
    check_speaks_for(request, outcomes.d2d_outage, whole_cell=bool(outcomes.cell_wide()))

    def change(session: Session) -> Receipt:
        record = session.history.get(outcomes.slot)
        session.cell, record, receipt = take_outcomes(
            session.cell, record, outcomes, by_device=is_device(request)
        )
        session.history.amend(record)
        return receipt

    return await services(request).transactions.write(cell, change)


@routes.get("/history.csv", response_class=_CsvStream, responses=declare(404))
@open_to(Audience.DEVICES)
async def get_history_csv(request: Request, cell: CellName = "default") -> Response:
    """The slots granted so far: a row for each granted pair, and for each unused subchannel."""
    transactions = services(request).transactions
    pieces = _csv_pieces(transactions, await transactions.cell(cell))
    headers = {"Content-Disposition": f'attachment; filename="d2dcell-{cell}.csv"'}
    return _CsvStream([] if "is_head" in request.scope else pieces, headers=headers)


async def _csv_pieces(transactions: Transactions, cell: CellState) -> AsyncIterator[str]:
    """Ends at the cell's present slot, or fast devices would keep it going for ever."""
    after = 0

    def next_page(session: Session) -> list[SlotRecord]:
        if session.cell.uid != cell.uid:
            raise NotFound(f"cell {cell.name} was deleted while its history was being read")
        page = session.history.page(after, _CSV_PAGE_SLOTS, _CSV_PAGE_ENTRIES)
        return [record for record in page if record.number <= cell.last_slot]

    yield csv_text([], header=True)
    while records := await transactions.read(cell.name, next_page):
        yield await asyncio.to_thread(csv_text, map(slot_message, records))
        after = records[-1].number


@routes.get("/stats", responses=declare(404))
async def get_stats(request: Request, cell: CellName = "default") -> Stats:
    """The metrics over every slot since `DELETE /stats`, whether or not it is still kept."""

    def look(session: Session) -> Stats:
        totals = session.cell.totals.including(session.uncounted_records())
        return Stats(**vars(totals.summary(session.cell.pairs)), last_slot=session.cell.last_slot)

    return await services(request).transactions.read(cell, look, is_brief=True)


@routes.get("/stats/metrics", responses=declare())
async def list_metrics() -> list[MetricInfo]:
    """The name, unit and meaning of each metric."""
    return [
        MetricInfo.model_validate(
            vars(metric)
            | {
                "numerator": metric.numerator.name if metric.numerator else None,
                "denominator": metric.denominator.name if metric.denominator else None,
            }
        )
        for metric in METRICS.values()
    ]
