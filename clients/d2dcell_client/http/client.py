"""A typed client for one cell of a station."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from typing import Self, TypeVar

import httpx

from d2dcell_protocol import (
    Slot,
)

from .calls import Awaiting, Blocking, Call, check_stream
from .events import RECONNECT_PAUSE_S, EventReader
from .routes import Routes

T = TypeVar("T")

DEFAULT_URL = "http://127.0.0.1:8000"


class Client(Routes, Blocking):
    """Calls raise `Refused` with the station's problem document, or `Unreachable`."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        cell: str = "default",
        token: str | None = None,
        timeout_s: float = 60,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        super().__init__(url, cell, token, timeout_s)
        self._http = httpx.Client(transport=transport, **self._http_options)

    def _send(self, call: Call[T]) -> T:
        try:
            return self._answer(call, self._http.send(self._request(call, self._http)))
        except httpx.RequestError as error:
            raise self._unreachable(error) from error

    def events(self, after: int | None = None, pair: str | None = None) -> Iterator[Slot]:
        """`GET /events`: each grant past `after`, by default from now on, or one `pair`'s part.

        If the stream ends, as it does when the station restarts, it is opened again where it
        left off, and no grant is missed. After 30 s without a station, this raises `Unreachable`.
        """
        reader = EventReader(self.cell, after, pair)
        while True:
            try:
                with self._http.stream("GET", "/events", params=reader.query) as response:
                    if not response.is_success:
                        response.read()
                    if reader.opened(response):
                        for line in response.iter_lines():
                            yield from reader.read(line)
            except httpx.RequestError as error:
                if not reader.may_reconnect():
                    raise self._unreachable(error) from error
            time.sleep(RECONNECT_PAUSE_S)

    def history_csv(self) -> Iterator[str]:
        """`GET /history.csv`: the slots granted so far, as successive pieces of the file."""
        try:
            with self._http.stream("GET", "/history.csv", params={"cell": self.cell}) as response:
                if not response.is_success:
                    response.read()
                check_stream(response, "text/csv")
                yield from response.iter_text()
        except httpx.RequestError as error:
            raise self._unreachable(error) from error

    def close(self) -> None:
        """Gives up any lease, and closes the connections."""
        if self._has_leased:
            with suppress(httpx.RequestError):
                self._http.send(self._release(self._http))
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient(Routes, Awaiting):
    """`Client`, with every call awaitable."""

    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        cell: str = "default",
        token: str | None = None,
        timeout_s: float = 60,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        super().__init__(url, cell, token, timeout_s)
        self._http = httpx.AsyncClient(transport=transport, **self._http_options)

    async def _send(self, call: Call[T]) -> T:
        try:
            return self._answer(call, await self._http.send(self._request(call, self._http)))
        except httpx.RequestError as error:
            raise self._unreachable(error) from error

    async def events(
        self, after: int | None = None, pair: str | None = None
    ) -> AsyncIterator[Slot]:
        """`GET /events`: the same as `Client.events`."""
        reader = EventReader(self.cell, after, pair)
        while True:
            try:
                async with self._http.stream("GET", "/events", params=reader.query) as response:
                    if not response.is_success:
                        await response.aread()
                    if reader.opened(response):
                        async for line in response.aiter_lines():
                            for slot in reader.read(line):
                                yield slot
            except httpx.RequestError as error:
                if not reader.may_reconnect():
                    raise self._unreachable(error) from error
            await asyncio.sleep(RECONNECT_PAUSE_S)

    async def aclose(self) -> None:
        """Gives up any lease, and closes the connections."""
        if self._has_leased:
            with suppress(httpx.RequestError):
                await self._http.send(self._release(self._http))
        await self._http.aclose()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()
