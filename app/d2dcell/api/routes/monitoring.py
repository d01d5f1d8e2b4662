"""Events, health and Prometheus metrics."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import Header, Query, Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse
from prometheus_client import generate_latest
from pydantic_core import to_json

from d2dcell.store import Session
from d2dcell.store.errors import NotFound, Unavailable
from d2dcell.store.slot_messages import part_for_pair, slot_message
from d2dcell.version import __version__
from d2dcell_protocol import Health
from d2dcell_protocol.fields import MAX_COUNT

from ..access import Audience, check_speaks_for, open_to
from ..problems import declare
from ..routing import CellName, OnePair, WithSums, router
from ..services import Services, services

routes = router("Watching")

_KEEP_ALIVE_S = 5.0
_RETRY_S = 1.0
_BATCH_SLOTS, _BATCH_ENTRIES = 50, 1_000

# OpenAPI 3.1 can describe a stream only as text, so the events' shape is an extension of it. It
# has the form of `itemSchema` in OpenAPI 3.2.
_EVENT = {
    "type": "object",
    "required": ["id", "data"],
    "properties": {
        "id": {"type": "string", "pattern": "^[0-9]+$", "description": "The slot's number"},
        "data": {
            "type": "string",
            "contentMediaType": "application/json",
            "contentSchema": {"$ref": "#/components/schemas/Slot"},
        },
    },
}
_EVENTS = {
    "description": "An event for each grant: `id` is its number, and `data` is a `Slot` as JSON",
    "content": {"text/event-stream": {"x-itemSchema": _EVENT}},
}


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"


@routes.get("/events", response_class=_EventStream, responses={200: _EVENTS, **declare(404)})
@open_to(Audience.DEVICES)
async def get_events(
    request: Request,
    cell: CellName = "default",
    after: Annotated[int | None, Query(ge=0, le=MAX_COUNT, description="Start past this")] = None,
    pair: OnePair = None,
    sums: WithSums = False,
    last_event_id: Annotated[int | None, Header(ge=0, le=MAX_COUNT)] = None,
) -> Response:
    """Server-sent events, one per grant: the id is its number and the data is the slot.

    The stream starts after `Last-Event-ID`, or else `after`, or else the latest slot.
    """
    check_speaks_for(request, [pair] if pair else [])
    start = after if last_event_id is None else last_event_id
    reader = _EventSource(services(request), cell, start, pair, sums)
    opening = await reader.open()
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return _EventStream(
        [] if "is_head" in request.scope else reader.events(opening), headers=headers
    )


class _EventSource:
    """Pulls from the database at its own pace, a little at a time, so it holds up nobody.

    It waits out a database that is down, since a 503 stops a browser's EventSource for good.
    """

    def __init__(
        self, station: Services, name: str, after: int | None, pair: str | None, with_sums: bool
    ) -> None:
        self._station, self._name = station, name
        self._pair, self._with_sums = pair, with_sums
        self._sent = MAX_COUNT if after is None else after
        self._uid: str | None = None

    async def open(self) -> bytes:
        """An id at once, so that a reader that is cut off before its first event misses nothing."""
        try:
            cell = await self._station.transactions.cell(self._name)
        except Unavailable:
            return b""
        self._uid, self._sent = cell.uid, min(self._sent, cell.last_slot)
        return b"id: %d\n\n" % self._sent

    async def events(self, opening: bytes) -> AsyncIterator[bytes]:
        yield b"retry: 1000\n" + (opening or b"\n")
        # If the cell goes, the stream ends, and reconnecting tells the reader why.
        with suppress(NotFound), self._station.metrics.streams.track_inprogress():
            while not self._station.notifier.is_closed:
                if not (text := await self._next()):
                    await asyncio.sleep(_RETRY_S)
                yield text or b": the database is down\n\n"

    async def _next(self) -> bytes:
        if self._uid is None:
            return await self.open()
        try:
            page = await self._station.notifier.wait(self._name, "grant", self._page, _KEEP_ALIVE_S)
        except Unavailable:
            return b""
        if not page:
            return b": still here\n\n"
        self._sent = max(page)
        return b"".join(b"id: %d\ndata: %b\n\n" % event for event in page.items())

    def _page(self, session: Session) -> dict[int, bytes]:
        if session.cell.uid != self._uid:
            raise NotFound("the cell was made again")
        if session.cell.last_slot <= self._sent:
            return {}
        page = {}
        for record in session.history.page(self._sent, _BATCH_SLOTS, _BATCH_ENTRIES):
            slot = slot_message(record, self._with_sums)
            page[slot.slot] = to_json(part_for_pair(slot, self._pair) if self._pair else slot)
        return page


@routes.get("/healthz", responses=declare(), openapi_extra={"security": []})
@open_to(Audience.ANYONE)
async def get_health(request: Request) -> Health:
    """Passes while the database takes writes."""
    await services(request).transactions.probe()
    return Health(version=__version__)


@routes.get("/metrics", response_class=PlainTextResponse, responses=declare())
async def get_metrics(request: Request) -> Response:
    """This process's metrics, for Prometheus."""
    text = generate_latest(services(request).metrics.registry)
    return Response(text, media_type="text/plain; version=0.0.4")
