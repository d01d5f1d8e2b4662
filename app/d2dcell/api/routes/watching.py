"""Seeing inside: events, health and metrics."""

import time
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Annotated

from fastapi import Header, Query, Request, Response
from fastapi.responses import PlainTextResponse, StreamingResponse
from prometheus_client import generate_latest

from d2dcell.station.errors import Refusal
from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell.version import __version__
from d2dcell_protocol import Health, Slot
from d2dcell_protocol.fields import MAX_COUNT

from ..access import Audience, open_to
from ..problems import declare
from ..routing import CellName, router
from ..services import Services, services

routes = router("Watching")

_POLL_S = 0.2  # how soon another station's grant is noticed
_KEEP_ALIVE_S = 5.0
_BATCH = 50


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"


@routes.get("/events", response_class=_EventStream, responses=declare(404))
@open_to(Audience.DEVICES)
async def get_events(
    request: Request,
    cell: CellName = "default",
    after: Annotated[int | None, Query(ge=0, le=MAX_COUNT, description="Start past this")] = None,
    last_event_id: Annotated[int | None, Header(ge=0, le=MAX_COUNT)] = None,
) -> Response:
    """Server-sent events, one per grant: the id is its number and the data is the slot.

    The stream starts after `Last-Event-ID`, or else `after`, or else the latest slot.
    """
    station = services(request)
    held = await station.transactions.cell(cell)
    asked = after if last_event_id is None else last_event_id
    start = held.last_slot if asked is None else min(asked, held.last_slot)
    headers = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}
    return _EventStream(_events(station, held, start), headers=headers)


async def _events(station: Services, cell: Cell, sent: int) -> AsyncIterator[str]:
    """Each reader pulls from the database at its own pace, so none can hold up another."""
    yield "retry: 1000\n\n"
    spoke_at = time.monotonic()
    # If the database or the cell goes, the stream ends, and reconnecting tells the reader why.
    with suppress(Refusal), station.metrics.streams.track_inprogress():
        while not station.stopping:
            uid, grants = await station.transactions.read(cell.name, partial(_after, sent))
            if uid != cell.uid:
                return
            for grant in grants:
                yield f"id: {grant.slot}\ndata: {grant.model_dump_json()}\n\n"
                sent, spoke_at = grant.slot, time.monotonic()
            if time.monotonic() - spoke_at > _KEEP_ALIVE_S:
                yield ": still here\n\n"
                spoke_at = time.monotonic()
            if not grants:
                await station.scheduler.wait_for_grant(_POLL_S)


def _after(sent: int, session: Session) -> tuple[str, list[Slot]]:
    news = session.cell.last_slot > sent
    return session.cell.uid, session.history.after(sent, _BATCH) if news else []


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
