"""Reading a JSON body in bounded time and memory."""

import asyncio
import json
from dataclasses import dataclass
from typing import Any

from fastapi import Request
from pydantic_core import from_json
from starlette.requests import ClientDisconnect

from d2dcell.store.errors import Unavailable
from d2dcell_protocol.fields import MAX_BODY_BYTES, MAX_COUNT

from .errors import NotJson, TooLarge, WrongMediaType

# Parsed, a body of tiny values is 30 times its size. No request within the limits has more
# of these characters, and counting them is quick.
_MOST_CHARACTERS = {b",": 3_000_000, b"[": 1_000_000, b"{": 1_000_000, b'"': 400_000}
_UPLOAD_S = 60
_ALWAYS_ALLOWED_BYTES = 2**16  # reports get through whatever else is arriving


@dataclass
class UploadBudget:
    """The memory left for bodies that are still arriving."""

    bytes: int = 4 * MAX_BODY_BYTES


async def read_json(request: Request, budget: UploadBudget, required: bool) -> Any:
    """The body's document, or None if it is empty and not `required`."""
    if not (body := await _receive_all(request, budget)):
        if required:
            raise NotJson("the body is empty: send JSON, as /docs shows")
        return None
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise WrongMediaType(
            "send application/json, and no other type: "
            "with curl, add -H 'Content-Type: application/json'"
        )
    for character, most in _MOST_CHARACTERS.items():
        if len(body) > most and body.count(character) > most:
            raise TooLarge("the body holds more values than any request can: send less at once")
    try:
        return from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        if (encoding := json.detect_encoding(body)).startswith("utf-8"):
            raise NotJson(f"the body is not JSON: {error}") from None
        raise NotJson(
            f"the body is {encoding[:6].upper()}: send UTF-8. "
            "In PowerShell, write the file with Set-Content -Encoding utf8"
        ) from None


def with_integers(value: Any) -> Any:
    """JSON Schema calls 1.0 an integer, and MATLAB and R write it for one."""
    if isinstance(value, list):
        return list(map(with_integers, value))
    if isinstance(value, dict):
        return {key: with_integers(item) for key, item in value.items()}
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= MAX_COUNT
    return int(value) if is_whole else value


async def _receive_all(request: Request, budget: UploadBudget) -> bytes:
    _check_size(int(request.headers.get("content-length", 0)))
    chunks, size = [], 0
    try:
        async with asyncio.timeout(_UPLOAD_S):
            async for chunk in request.stream():
                size += len(chunk)
                budget.bytes -= len(chunk)
                _check_size(size)
                if budget.bytes < 0 and size > _ALWAYS_ALLOWED_BYTES:
                    raise Unavailable("too many large bodies are arriving: try again shortly")
                chunks.append(chunk)
    except (ClientDisconnect, TimeoutError):
        raise NotJson(f"the body was cut short: send all of it within {_UPLOAD_S} s") from None
    finally:
        budget.bytes += size
    return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise TooLarge(f"a body is at most {MAX_BODY_BYTES // 2**20} MiB: send less at once")
