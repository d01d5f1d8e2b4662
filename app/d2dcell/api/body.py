"""Reading a JSON body in bounded time and memory."""

import asyncio
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

from fastapi import Request
from pydantic_core import from_json
from starlette.requests import ClientDisconnect

from d2dcell.station.errors import Refusal, Unavailable
from d2dcell_protocol.fields import MAX_BODY_BYTES

# Parsed, a body of tiny values is 30 times its size. No request within the limits has more
# of these marks, and counting them is quick.
_MOST_MARKS = {b",": 3_000_000, b"[": 1_000_000, b"{": 1_000_000, b'"': 400_000}
_UPLOAD_S = 60
_ALWAYS_ROOM_BYTES = 2**16  # reports get through whatever else is arriving


class NotJson(Refusal):
    status = HTTPStatus.BAD_REQUEST


class TooLarge(Refusal):
    status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE


class WrongType(Refusal):
    status = HTTPStatus.UNSUPPORTED_MEDIA_TYPE


@dataclass
class Room:
    """The memory left for bodies that are still arriving."""

    bytes: int = 4 * MAX_BODY_BYTES


class JsonRequest(Request):
    """Reads its body before FastAPI asks, which would turn every refusal into a bare 400."""

    _bytes = b""
    _document: Any = None

    async def read(self, room: Room, required: bool) -> None:
        self._bytes = body = await self._receive_all(room)
        if not body:
            if required:
                raise NotJson("the body is empty: send JSON, as /docs shows")
            return
        if self.headers.get("content-type", "").split(";")[0].strip().lower() not in {
            "application/json",
            "application/merge-patch+json",
        }:
            raise WrongType("send JSON: with curl, add -H 'Content-Type: application/json'")
        if any(len(body) > most and body.count(mark) > most for mark, most in _MOST_MARKS.items()):
            raise TooLarge("the body holds more values than any request can: send less at once")
        try:
            self._document = from_json(body.removeprefix(b"\xef\xbb\xbf"))
        except ValueError as error:
            raise NotJson(f"the body is not JSON: {error}") from None

    async def body(self) -> bytes:
        return self._bytes

    async def json(self) -> Any:
        return self._document

    async def _receive_all(self, room: Room) -> bytes:
        _check_size(int(self.headers.get("content-length", 0)))
        chunks, size = [], 0
        try:
            async with asyncio.timeout(_UPLOAD_S):
                async for chunk in self.stream():
                    size += len(chunk)
                    room.bytes -= len(chunk)
                    _check_size(size)
                    if room.bytes < 0 and size > _ALWAYS_ROOM_BYTES:
                        raise Unavailable("too many large bodies are arriving: try again shortly")
                    chunks.append(chunk)
        except (ClientDisconnect, TimeoutError):
            raise NotJson(f"the body was cut short: send all of it within {_UPLOAD_S} s") from None
        finally:
            room.bytes += size
        return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > MAX_BODY_BYTES:
        raise TooLarge(f"a body is at most {MAX_BODY_BYTES // 2**20} MiB: send less at once")
