"""ETags, and the requests that are conditional on them."""

from typing import Any

from fastapi import Request, Response

from d2dcell.store.cell import CellState

from .errors import PreconditionFailed


def _header(name: str, description: str) -> dict[str, Any]:
    return {
        "name": name,
        "in": "header",
        "required": False,
        "description": description,
        "schema": {"type": "string"},
    }


# For the spec. They are read from the request itself, since each may come in several lines.
CONDITIONAL_READ = {
    "parameters": [_header("If-None-Match", "An earlier answer's ETag: 304 if it still holds")]
}
CONDITIONAL_WRITE = {
    "parameters": [
        _header("If-Match", "412 unless this is the cell's ETag"),
        _header("If-None-Match", "412 if this is the cell's ETag. `*` matches any cell"),
    ]
}


def etag_of(cell: CellState) -> str:
    return f'"{cell.etag}"'


def etag_headers(etag: str) -> dict[str, str]:
    return {"ETag": etag, "Cache-Control": "no-cache"}


def not_modified(request: Request, etag: str) -> Response | None:
    """The answer 304, if the client already has what this ETag stands for."""
    if _matches(request, "if-none-match", etag):
        return Response(None, 304, etag_headers(etag))
    return None


def check_conditions(request: Request, cell: CellState | None) -> None:
    """Refuses a change to the cell, which is None if it does not exist yet."""
    if "if-match" in request.headers and not (
        cell and _matches(request, "if-match", etag_of(cell))
    ):
        raise PreconditionFailed("the cell is not as If-Match has it: read it again")
    if cell and _matches(request, "if-none-match", etag_of(cell)):
        raise PreconditionFailed(f"cell {cell.name} exists, and If-None-Match rules that out")


def _matches(request: Request, header: str, etag: str) -> bool:
    """Whether the header names this ETag, even weakened, or unquoted as in a body."""
    given = ",".join(request.headers.getlist(header))
    return given == "*" or etag.removeprefix("W/").strip('"') in given
