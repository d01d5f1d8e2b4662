"""What every route does before FastAPI binds its arguments: admission, and a bounded body."""

from collections.abc import Callable, Coroutine, Mapping, Sequence
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic_core import to_json

from d2dcell.store.errors import Invalid
from d2dcell_protocol.errors import field_errors
from d2dcell_protocol.fields import NAME_PATTERN

from .access import admit, audience_of
from .body import read_json, with_integers
from .services import services

F = TypeVar("F", bound=Callable[..., Any])
Handler = Callable[[Request], Coroutine[Any, Any, Response]]

_DEFAULT = {"default": {"value": "default"}}
CellName = Annotated[str, Query(pattern=NAME_PATTERN, description="The cell to act on")]
CellPath = Annotated[str, Path(pattern=NAME_PATTERN, openapi_examples=_DEFAULT)]
WaitS = Annotated[float, Query(ge=0, le=30, description="How long to wait for that, in seconds")]
OnePair = Annotated[
    str | None, Query(pattern=NAME_PATTERN, description="Answer with only this pair's part")
]
WithSums = Annotated[bool, Query(description="Fill in each slot's `sums`")]


class _ParsedRequest(Request):
    """A request whose JSON body has been read already."""

    def __init__(self, request: Request, document: Any) -> None:
        super().__init__(request.scope, request.receive)
        self._document = document

    async def body(self) -> bytes:
        """FastAPI asks only whether there is one."""
        return b"" if self._document is None else b"{}"

    async def json(self) -> Any:
        return self._document


class StationRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        bind_and_run = self.binding_handler()
        audience = audience_of(self.endpoint)
        known_parameters = {"cell", *(field.alias for field in self.dependant.query_params)}

        async def handle(request: Request) -> Response:
            station = services(request)
            admit(request, audience, station.settings)
            # Left alone, a misspelt `cell` would quietly act on the default one.
            if request.scope["query_string"] and (
                unknown := request.query_params.keys() - known_parameters
            ):
                raise Invalid.at(min(unknown)[:80], "unknown parameter: check its spelling")
            document = None
            if self.body_field:
                is_required = self.body_field.field_info.is_required()
                document = await read_json(request, station.upload_budget, is_required)
            try:
                return await bind_and_run(_ParsedRequest(request, document))
            except RequestValidationError as error:
                if not any(each["type"] == "int_type" for each in error.errors()):
                    raise _invalid(error.errors(), document) from None
            try:
                return await bind_and_run(_ParsedRequest(request, with_integers(document)))
            except RequestValidationError as error:
                raise _invalid(error.errors(), document) from None

        return handle

    def binding_handler(self) -> Handler:
        """Validates the arguments, calls the endpoint, and serialises its answer."""
        return super().get_route_handler()


class _DirectRoute(StationRoute):
    """Binds the request, plain parameters and one body, with the validators of the signature.

    FastAPI's general binding costs as much as storing a report. With it, single reports run at
    about 0.45 times the rate of the bare route in `benchmarks/load.py`, and with this at about 0.7.
    It also takes 4 to 10% off a slot of `benchmarks/live.py`.
    """

    def binding_handler(self) -> Handler:
        [body_field] = self.dependant.body_params
        body_is_required = body_field.field_info.is_required()
        sources = {"query": self.dependant.query_params, "header": self.dependant.header_params}
        parameters = [(source, field) for source, fields in sources.items() for field in fields]
        defaults = {field.name: field.default for _, field in parameters}

        async def bind_and_run(request: Request) -> Response:
            arguments = dict(defaults)
            query = request.query_params if request.scope["query_string"] else {}
            for source, field in parameters:
                text = (query if source == "query" else request.headers).get(field.alias)
                if text is not None:
                    arguments[field.name] = _validated(field, text, (source, field.alias))
            document = await request.json()
            if document is None and not body_is_required:
                document = {}
            arguments[body_field.name] = _validated(body_field, document, ("body",))
            result = await self.endpoint(request, **arguments)
            return result if isinstance(result, Response) else answer(result)

        return bind_and_run


def post_in_every_slot(routes: APIRouter, path: str, **options: Any) -> Callable[[F], F]:
    """`routes.post`, for a route that is called so often that binding it directly pays."""

    def add(endpoint: F) -> F:
        routes.add_api_route(
            path, endpoint, methods=["POST"], route_class_override=_DirectRoute, **options
        )
        return endpoint

    return add


def _validated(field: Any, given: object, location: tuple[str, ...]) -> Any:
    value, errors = field.validate(given, loc=location)
    if errors:
        raise RequestValidationError(errors)
    return value


def _invalid(errors: Sequence[Mapping[str, Any]], document: Any) -> Invalid:
    """FastAPI's locations begin with "body", or with where the parameter was."""
    source, *location = errors[0]["loc"]
    if source != "body":
        return Invalid.at(location[0], field_errors(errors, None)[0].detail)
    return Invalid.of(field_errors([{**each, "loc": each["loc"][1:]} for each in errors], document))


def router(tag: str) -> APIRouter:
    return APIRouter(
        route_class=StationRoute, tags=[tag], generate_unique_id_function=lambda route: route.name
    )


def answer(
    message: object,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    exclude: Any = None,
) -> Response:
    """For an answer that has headers, leaves out a field, or is serialised off the event loop."""
    return Response(to_json(message, exclude=exclude), status, headers, "application/json")
