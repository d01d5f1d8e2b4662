"""Cells, their configuration, and the fleet that plays each."""

import time
from typing import Annotated, Any

from fastapi import Body, Query, Request, Response
from pydantic import ConfigDict, Field

from d2dcell.runtime.records.configuration import configure, lease
from d2dcell.runtime.records.views import cell_info
from d2dcell.store import Session
from d2dcell.store.cell import Cell
from d2dcell.store.errors import PreconditionFailed
from d2dcell_protocol import CellConfig, CellInfo, Samples
from d2dcell_protocol.config import CellFields
from d2dcell_protocol.requests import Lease

from ..access import Audience, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import CellName, CellPath, answer, names, router, tagged, unchanged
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


def check_conditions(request: Request, cell: Cell | None) -> None:
    if "if-match" in request.headers and not (cell and names(request, "if-match", _etag(cell))):
        raise PreconditionFailed("the cell is not as If-Match has it: read it again")
    if cell and names(request, "if-none-match", _etag(cell)):
        raise PreconditionFailed(f"cell {cell.name} exists, and If-None-Match rules that out")


def _etag(cell: Cell) -> str:
    return f'"{cell.etag}"'


@routes.get("/cells", responses=declare())
async def list_cells(request: Request) -> list[str]:
    """The cells' names."""
    return await services(request).transactions.names()


@routes.get("/cells/{cell}", response_model=CellInfo, responses=declare(304, 404))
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
    held = await services(request).transactions.cell(cell)
    is_spared = not samples and isinstance(held.config.bs_interference, Samples)
    return unchanged(request, _etag(held)) or answer(
        cell_info(held), 200, tagged(_etag(held)), {"bs_interference"} if is_spared else None
    )


@routes.put(
    "/cells/{cell}",
    response_model=CellInfo,
    responses={
        201: {"model": CellInfo, "description": "Created"},
        **declare(409, 412, *BODY_ERRORS),
    },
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


@routes.patch("/cells/{cell}", response_model=CellInfo, responses=declare(404, 412, *BODY_ERRORS))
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
        session.cell = configure(session.cell, changes)
        status, session.is_new = 201 if session.is_new else 200, False
        return answer(cell_info(session.cell), status, tagged(_etag(session.cell)))

    return await services(request).transactions.write(name, change, create)


@routes.put("/lease", status_code=204, responses=declare(404, 409, *BODY_ERRORS))
async def put_lease(
    request: Request,
    asked: Annotated[Lease, Body(examples=[{"holder": "me"}])],
    cell: CellName = "default",
) -> None:
    """Holds the cell for 4 s against other fleets, which ask here first. No other route looks."""
    await services(request).transactions.change(cell, lambda held: lease(held, asked, time.time()))
