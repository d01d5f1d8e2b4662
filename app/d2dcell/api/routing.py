"""The one path of every request: admission, a careful body, its arguments, and the answer."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic_core import to_json
from starlette.types import Receive, Scope, Send

from d2dcell.store.errors import Invalid
from d2dcell_protocol.errors import field_errors
from d2dcell_protocol.fields import NAME_PATTERN

from .access import admit, audience_of
from .body import read_json, with_integers
from .services import services

_DEFAULT = {"default": {"value": "default"}}
CellName = Annotated[str, Query(pattern=NAME_PATTERN, description="The cell to act on")]
CellPath = Annotated[str, Path(pattern=NAME_PATTERN, openapi_examples=_DEFAULT)]
WaitS = Annotated[float, Query(ge=0, le=30, description="How long to wait for that, in seconds")]


class _Route(APIRoute):
    """FastAPI reads an endpoint's signature, for the spec and for its validators.

    We bind the arguments ourselves, since its general way costs more than storing a report does.
    An endpoint takes the request, parameters and one body; dependencies are not resolved.
    """

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().__init__(path, endpoint, **options)
        wants = self.dependant
        assert not wants.dependencies
        self._audience = audience_of(endpoint)
        self._known = {"cell", *(field.alias for field in wants.query_params)}
        sources = "path_params", "query_params", "headers"
        kinds = wants.path_params, wants.query_params, wants.header_params
        self._parameters = [
            (field, source, field.default)
            for source, fields in zip(sources, kinds, strict=True)
            for field in fields
        ]
        self.app = self._serve

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope, receive)
        station = services(request)
        admit(request, self._audience, station.settings)
        arguments = self._arguments(request)
        if body := self.body_field:
            is_required = body.field_info.is_required()
            document = await read_json(request, station.room, is_required)
            document = {} if document is None and not is_required else document
            arguments[body.name] = _validated(body.validate, document)
        result = await self.endpoint(request, **arguments)
        if not isinstance(result, Response):
            result = Response(status_code=204) if result is None else answer(result)
        await result(scope, receive, send)

    def _arguments(self, request: Request) -> dict[str, Any]:
        has_query, arguments = request.scope["query_string"], {}
        # Left alone, a misspelt `cell` would quietly act on the default one.
        if has_query and (unknown := request.query_params.keys() - self._known):
            raise Invalid.at(min(unknown)[:80], "unknown parameter: check its spelling")
        for field, source, default in self._parameters:
            given = getattr(request, source) if has_query or source != "query_params" else {}
            text = given.get(field.alias)
            arguments[field.name], errors = (default, []) if text is None else field.validate(text)
            if errors:
                raise Invalid.at(field.alias, field_errors(errors, None)[0].detail)
        return arguments


def _validated(validate: Callable[[Any], tuple[Any, list[dict[str, Any]]]], document: Any) -> Any:
    value, errors = validate(document)
    if any(error["type"] == "int_type" for error in errors):
        value, errors = validate(with_integers(document))
    if errors:
        raise Invalid.of(field_errors(errors, document))
    return value


def router(tag: str) -> APIRouter:
    return APIRouter(
        route_class=_Route, tags=[tag], generate_unique_id_function=lambda route: route.name
    )


def answer(
    content: object,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    exclude: Any = None,
) -> Response:
    """A message as JSON, or bytes that already are."""
    body = content if isinstance(content, bytes) else to_json(content, exclude=exclude)
    return Response(body, status, headers, "application/json")


def tagged(etag: str) -> dict[str, str]:
    return {"ETag": etag, "Cache-Control": "no-cache"}


def names(request: Request, header: str, etag: str) -> bool:
    """Whether a conditional header names this ETag, even weakened, or bare as in a body."""
    given = ",".join(request.headers.getlist(header))
    return given == "*" or etag.removeprefix("W/").strip('"') in given


def unchanged(request: Request, etag: str) -> Response | None:
    return Response(None, 304, tagged(etag)) if names(request, "if-none-match", etag) else None
