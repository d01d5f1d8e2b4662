"""All that can be deleted."""

from functools import partial
from typing import Annotated

from fastapi import Path, Query, Request

from d2dcell.runtime.operations.configuration import release_lease, remove_pair
from d2dcell.runtime.operations.slots import reset_totals
from d2dcell_protocol.fields import NAME_PATTERN

from ..access import Audience, check_speaks_for, open_to
from ..conditions import CONDITIONAL_WRITE, check_conditions
from ..problems import declare
from ..routing import CellName, CellPath, router
from ..services import services

routes = router("Removing")


@routes.delete("/stats", status_code=204, responses=declare(404))
async def delete_stats(request: Request, cell: CellName = "default") -> None:
    """Starts the totals again. The configuration, the pairs and the history stay."""
    await services(request).transactions.change(cell, reset_totals)


@routes.delete("/lease", status_code=204, responses=declare(404))
async def delete_lease(
    request: Request,
    holder: Annotated[str, Query(pattern=NAME_PATTERN, openapi_examples={"me": {"value": "me"}})],
    cell: CellName = "default",
) -> None:
    """Lets the next fleet in at once. Does nothing unless this holder has the lease."""
    await services(request).transactions.change(cell, partial(release_lease, holder=holder))


@routes.delete("/pairs/{pair}", status_code=204, responses=declare(404))
@open_to(Audience.DEVICES)
async def delete_pair(
    request: Request,
    pair: Annotated[str, Path(pattern=NAME_PATTERN, openapi_examples={"p1": {"value": "p1"}})],
    cell: CellName = "default",
) -> None:
    """A pair leaves: its report, gains, average and offset are forgotten."""
    check_speaks_for(request, [pair])
    await services(request).transactions.change(cell, partial(remove_pair, pair=pair))


@routes.delete(
    "/cells/{cell}", status_code=204, responses=declare(404, 412), openapi_extra=CONDITIONAL_WRITE
)
async def delete_cell(request: Request, cell: CellPath) -> None:
    """Deletes a cell with its pairs, history and totals. Honours `If-Match`."""
    await services(request).transactions.delete(cell, partial(check_conditions, request))
    services(request).granter.granted_from.pop(cell, None)
