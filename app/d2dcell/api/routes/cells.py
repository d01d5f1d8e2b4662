"""Cells and their configuration."""

from typing import Annotated, Any

from fastapi import Body, Request, Response
from pydantic import Field

from d2dcell.runtime.records.configuration import configure
from d2dcell.runtime.records.views import cell_info
from d2dcell.store import Session
from d2dcell_protocol import CellConfig, CellInfo
from d2dcell_protocol.config import CellFields

from ..access import Audience, open_to
from ..problems import BODY_ERRORS, declare
from ..routing import PathName, router, unchanged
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


@routes.get("/cells", responses=declare())
async def list_cells(request: Request) -> list[str]:
    """The cells' names."""
    return await services(request).transactions.names()


@routes.get("/cells/{cell}", response_model=CellInfo, responses=declare(304, 404))
@open_to(Audience.DEVICES)
async def get_cell(request: Request, response: Response, cell: PathName) -> Any:
    """The configuration. Devices read it to learn K, ε_d and the thresholds."""
    held = await services(request).transactions.cell(cell)
    tag = f"{held.uid}-{held.config_version}-{held.config.digest}"
    return unchanged(request, response, tag) or cell_info(held)


@routes.put(
    "/cells/{cell}",
    responses={201: {"model": CellInfo, "description": "Created"}, **declare(409, *BODY_ERRORS)},
)
async def put_cell(
    request: Request,
    response: Response,
    cell: PathName,
    config: Annotated[CellReplacement, Body(examples=[{"max_pairs_per_subchannel": 3}])],
) -> CellInfo:
    """Creates a cell, or replaces its whole configuration.

    A change that alters what a CQI means drops the reports and raises `config_version`.
    """

    def change(session: Session) -> tuple[CellInfo, bool]:
        session.cell = configure(session.cell, config.settings())
        is_new, session.is_new = session.is_new, False
        return cell_info(session.cell), is_new

    info, is_new = await services(request).transactions.write(cell, change, create=True)
    response.status_code = 201 if is_new else 200
    return info


@routes.patch("/cells/{cell}", responses=declare(404, *BODY_ERRORS))
async def patch_cell(
    request: Request,
    cell: PathName,
    changes: Annotated[CellFields, Body(examples=[{"algorithm": "rpa"}])],
) -> CellInfo:
    """Changes the fields that are sent, and leaves the rest as they are."""
    sent = {name: getattr(changes, name) for name in changes.model_fields_set}

    def change(session: Session) -> CellInfo:
        session.cell = configure(session.cell, sent)
        return cell_info(session.cell)

    return await services(request).transactions.write(cell, change)


@routes.delete("/cells/{cell}", status_code=204, responses=declare(404))
async def delete_cell(request: Request, cell: PathName) -> None:
    """Deletes a cell with its pairs, history and totals."""
    await services(request).transactions.delete(cell)
