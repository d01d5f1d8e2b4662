"""Every error as one short problem document (RFC 9457)."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from d2dcell.store.errors import CellBusy, Refusal, SolveTimeout
from d2dcell_protocol import FieldError, ProblemDetails
from d2dcell_protocol.answers import CELL_BUSY, SOLVE_TIMEOUT

from .errors import status_of

MEDIA_TYPE = "application/problem+json"

_MEANINGS = {
    304: "Unchanged since the ETag in If-None-Match",
    400: "The body is not JSON",
    401: "The token is missing or wrong",
    403: "This token, or this page's origin, may not do that",
    404: "No such cell, pair or slot",
    409: "At odds with the cell's present state",
    412: "If-Match or If-None-Match does not hold",
    413: "The body is too large",
    415: "The body is not sent as application/json",
    422: "A field or parameter is invalid, or the algorithm failed",
    503: "Busy, or the database is down; see Retry-After",
}
BODY_ERRORS = (400, 413, 415)

_PROBLEM_TYPES: dict[type[Refusal], str] = {CellBusy: CELL_BUSY, SolveTimeout: SOLVE_TIMEOUT}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
# Python 3.13 renamed these two, and a station answers the same on every version.
_TITLES = {413: "Request Entity Too Large", 422: "Unprocessable Entity"}


def declare(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's answers besides success, for the spec. Any route can give 401, 403, 422 and 503."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    return {
        status: {
            "description": _MEANINGS[status],
            **({"content": content} if status >= 400 else {}),
        }
        for status in sorted({401, 403, 422, 503, *statuses})
    }


def install(app: FastAPI) -> None:
    @app.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> Response:
        status, kind = status_of(refusal), _PROBLEM_TYPES.get(type(refusal), "about:blank")
        return _problem(status, str(refusal), refusal.errors, _HEADERS.get(status), kind)

    @app.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> Response:
        detail = f"{error.detail}: /docs lists the routes and their methods"
        headers = dict(error.headers or {})
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
            # Starlette names only the methods of the first route on that path.
            path = getattr(request.scope.get("route"), "path", "")
            methods = set(app.openapi()["paths"].get(path, ["get"]))
            methods |= {"head"} if "get" in methods else set()
            headers["Allow"] = ", ".join(sorted(methods)).upper()
        return _problem(HTTPStatus(error.status_code), detail, headers=headers)

    @app.exception_handler(Exception)
    async def failed(request: Request, error: Exception) -> Response:
        return _problem(HTTPStatus.INTERNAL_SERVER_ERROR, "a fault in the station: see its log")


def _problem(
    status: HTTPStatus,
    detail: str,
    errors: Sequence[FieldError] = (),
    headers: Mapping[str, str] | None = None,
    kind: str = "about:blank",
) -> Response:
    title = _TITLES.get(status, status.phrase)
    problem = ProblemDetails(
        type=kind, title=title, status=status, detail=detail, errors=list(errors)
    )
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)
