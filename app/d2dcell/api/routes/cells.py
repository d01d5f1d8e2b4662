"""Cells, their configuration, and the lease that a fleet holds on each."""

import time
from typing import Annotated, Any

from fastapi import Body, Query, Request, Response
from pydantic import ConfigDict, Field

from d2dcell.runtime.messages import cell_info
from d2dcell.runtime.operations.configuration import configure, take_lease
from d2dcell.store import Session
from d2dcell_protocol import CellConfig, CellInfo, Samples
from d2dcell_protocol.config import CellFields
from d2dcell_protocol.requests import Lease

from ..access import Audience, open_to
from ..conditions import (
    CONDITIONAL_READ,
    CONDITIONAL_WRITE,
    check_conditions,
    etag_headers,
    etag_of,
    not_modified,
)
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, CellPath, answer, router
from ..services import services

routes = router("Cells")

_ECHOED = "Ignored, so that what GET answers can be edited and sent back"


class CellReplacement(CellConfig):
    """Every field is optional, and the defaults are the paper's."""

    cell: str | None = Field(default=None, description=_ECHOED)
    uid: str | None = Field(default=None, description=_ECHOED)
    config_version: int | None = Field(default=None, description=_ECHOED)
    effective_thresholds_db: list[float] | None = Field(
        default=None, max_length=255, description=_ECHOED
    )
    etag: str | None = Field(default=None, description=_ECHOED)


def _without_defaults(schema: dict[str, Any]) -> None:
    """A generated client would send them all, and so reset the cell."""
    for field in schema["properties"].values():
        field.pop("default", None)


class CellChanges(CellFields):
    """The fields to change. One that is left out stays as it is."""

    model_config = ConfigDict(json_schema_extra=_without_defaults)


@routes.get("/cells", responses=declare())
async def list_cells(request: Request) -> list[str]:
    """The cells' names."""
    return await services(request).transactions.names()


@routes.get(
    "/cells/{cell}",
    response_model=CellInfo,
    responses=declare(304, 404),
    openapi_extra=CONDITIONAL_READ,
)
@open_to(Audience.DEVICES)
async def get_cell(
    request: Request,
    cell: CellPath,
    samples: Annotated[
        bool,
        Query(description="False leaves out a `bs_interference` of samples: no device needs it"),
    ] = True,
) -> Response:
    """The configuration. Devices read it to learn K, ε_d and the thresholds."""
    state = await services(request).transactions.cell(cell)
    exclude = None
    if not samples and isinstance(state.config.bs_interference, Samples):
        exclude = {"bs_interference"}
    etag = etag_of(state)
    return not_modified(request, etag) or answer(cell_info(state), 200, etag_headers(etag), exclude)


@routes.put(
    "/cells/{cell}",
    response_model=CellInfo,
    responses={
        201: {"model": CellInfo, "description": "Created"},
        **declare(409, 412, *BODY_ERRORS),
    },
    openapi_extra=CONDITIONAL_WRITE,
)
async def put_cell(
    request: Request,
    cell: CellPath,
    config: Annotated[CellReplacement, Body(examples=[{"feedback_rounds": 2}])],
) -> Response:
    """Creates a cell, or replaces its whole configuration. Honours `If-Match` and `If-None-Match`.

    A change that alters what a CQI means drops the reports and raises `config_version`.
    """
    return await _configure(request, cell, config.settings(), create=True)


@routes.patch(
    "/cells/{cell}",
    response_model=CellInfo,
    responses=declare(404, 412, *BODY_ERRORS),
    openapi_extra=CONDITIONAL_WRITE,
)
async def patch_cell(
    request: Request,
    cell: CellPath,
    changes: Annotated[CellChanges, Body(examples=[{"algorithm": "rpa"}])],
) -> Response:
    """Changes the fields that are sent, and leaves the rest as they are. Honours `If-Match`."""
    sent = {name: getattr(changes, name) for name in changes.model_fields_set}
    return await _configure(request, cell, sent, create=False)


async def _configure(
    request: Request, name: str, changes: dict[str, Any], create: bool
) -> Response:
    def change(session: Session) -> Response:
        check_conditions(request, None if session.is_new else session.cell)
        session.cell = configure(session.cell, changes, time.time())
        status = 201 if session.is_new else 200
        session.is_new = False  # for the next change in this transaction
        return answer(cell_info(session.cell), status, etag_headers(etag_of(session.cell)))

    station = services(request)
    response = await station.transactions.write(name, change, create)
    station.notifier.notify(name, "placement")
    return response


@routes.put("/lease", status_code=204, responses=declare(404, 409, *BODY_ERRORS))
async def put_lease(
    request: Request,
    lease: Annotated[Lease, Body(examples=[{"holder": "me"}])],
    cell: CellName = "default",
) -> None:
    """Holds the cell for 4 s against other fleets, which ask here first. No other route checks."""
    await services(request).transactions.change(
        cell, lambda state: take_lease(state, lease, time.time())
    )
