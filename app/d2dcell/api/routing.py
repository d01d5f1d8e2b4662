"""What every route shares: admission, a careful body, and common parameters."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.routing import APIRoute

from d2dcell.station.errors import Invalid
from d2dcell_protocol.fields import NAME_PATTERN, is_name

from .access import admit, audience_of, cell_of
from .body import JsonRequest
from .services import services

_Handler = Callable[[Request], Coroutine[Any, Any, Response]]

CellName = Annotated[str, Query(pattern=NAME_PATTERN, description="The cell to act on")]
PathName = Annotated[str, Path(pattern=NAME_PATTERN)]


class _GuardedRoute(APIRoute):
    def get_route_handler(self) -> _Handler:
        handle, audience = super().get_route_handler(), audience_of(self.endpoint)
        if self.path == "/feedback":
            handle = self._shortcut(handle)
        known = {"cell", *(parameter.alias for parameter in self.dependant.query_params)}
        takes_body = self.body_field is not None

        async def guarded(bare: Request) -> Response:
            request = JsonRequest(bare.scope, bare.receive)
            admit(request, audience, services(request).settings)
            # Left alone, a misspelt `cell` would quietly act on the default one.
            if request.scope["query_string"] and (unknown := request.query_params.keys() - known):
                raise Invalid.at(min(unknown)[:80], "unknown parameter: check its spelling")
            if takes_body or request.method == "POST":
                await request.read(services(request).room, required=takes_body)
                if not takes_body and await request.json() not in (None, {}):
                    raise Invalid("this route takes no body: send none")
            return await handle(request)

        return guarded

    def _shortcut(self, handle: _Handler) -> _Handler:
        """Calls an endpoint of (request, body, cell) directly, leaving errors to FastAPI.

        FastAPI's general way of binding arguments costs more than storing a report does.
        """
        assert self.body_field
        validate = self.body_field.validate

        async def direct(request: Request) -> Response:
            body, errors = validate(await request.json())
            cell = cell_of(request)
            if errors or not is_name(cell):
                return await handle(request)
            answer = await self.endpoint(request, body, cell)
            return Response(answer.model_dump_json(), media_type="application/json")

        return direct


def router(tag: str) -> APIRouter:
    return APIRouter(
        route_class=_GuardedRoute, tags=[tag], generate_unique_id_function=lambda route: route.name
    )


def unchanged(request: Request, response: Response, tag: str) -> Response | None:
    """Sets the ETag, and gives the 304 if the client holds it. Weak, since `solve_ms` varies."""
    headers = {"ETag": f'W/"{tag}"', "Cache-Control": "no-cache"}
    response.headers.update(headers)
    held = request.headers.get("if-none-match", "")
    return Response(None, 304, headers) if f'"{tag}"' in held or held == "*" else None
