"""A typed client for one cell of a station."""

from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import suppress
from operator import index
from types import NoneType
from typing import Any, Self, TypeVar
from uuid import uuid4

import httpx

from d2dcell_protocol import (
    AlgorithmInfo,
    Allocation,
    BareProblem,
    CellConfig,
    CellInfo,
    CellProblem,
    Feedback,
    Health,
    Layout,
    Measurements,
    Outcomes,
    PairInfo,
    Placement,
    Receipt,
    Refinement,
    Slot,
    SlotPage,
    Solution,
    Summary,
)
from d2dcell_protocol.fields import check_name, check_token

from .calls import Awaiting, Blocking, Call, route
from .errors import Unreachable
from .events import Events
from .patience import AT_ONCE
from .tls import lasting_mend, trusted

T = TypeVar("T")

DEFAULT_URL = "http://127.0.0.1:8000"


class _Routes:
    """The station's routes, each described once."""

    def __init__(self, url: str, cell: str, token: str | None, timeout_s: float) -> None:
        check_token(token)
        self.url = _check_url(url)
        self.cell = check_name(cell, "cell")
        self._http_options: dict[str, Any] = {
            "base_url": url,
            "headers": {"Authorization": f"Bearer {token}"} if token else {},
            "timeout": httpx.Timeout(timeout_s, connect=5),
            # Proxy variables would otherwise apply even to a station on this machine.
            "trust_env": False,
            "verify": trusted() if httpx.URL(url).scheme == "https" else True,
        }
        self._held: tuple[httpx.URL, str, Any] | None = None
        self._holder, self._has_leased = uuid4().hex, False

    @route
    def health(self) -> Call[Health]:
        """`GET /healthz`: passes while the database takes writes."""
        return Call(Health, "GET", "/healthz")

    @route
    def algorithms(self) -> Call[list[AlgorithmInfo]]:
        """`GET /algorithms`: those that a request may name."""
        return Call(list[AlgorithmInfo], "GET", "/algorithms")

    @route
    def solve(self, problem: BareProblem) -> Call[Solution]:
        """`POST /solve`: a bare problem, with no state."""
        return Call(Solution, "POST", "/solve", body=problem)

    @route
    def cells(self) -> Call[list[str]]:
        """`GET /cells`: the cells' names."""
        return Call(list[str], "GET", "/cells")

    @route
    def config(self, samples: bool = True) -> Call[CellInfo]:
        """`GET /cells/{cell}`. A device can do without the `samples` of `bs_interference`."""
        return Call(CellInfo, "GET", f"/cells/{self.cell}", {"samples": None if samples else False})

    @route
    def put_config(self, config: CellConfig) -> Call[CellInfo]:
        """`PUT /cells/{cell}`: creates the cell, or replaces its whole configuration."""
        return Call(CellInfo, "PUT", f"/cells/{self.cell}", body=config.settings())

    @route
    def configure(self, /, **changes: Any) -> Call[CellInfo]:
        """`PATCH /cells/{cell}`: changes the named fields, and leaves the rest."""
        return Call(CellInfo, "PATCH", f"/cells/{self.cell}", body=changes)

    @route
    def delete_cell(self) -> Call[None]:
        """`DELETE /cells/{cell}`: the cell, with its pairs, history and totals."""
        return Call(NoneType, "DELETE", f"/cells/{self.cell}")

    @route
    def lease(self, about: str = "", controller: str | None = None) -> Call[None]:
        """`PUT /lease`: keeps other clients' fleets out for 4 s, or until this one is closed."""
        self._has_leased = True
        asked = {"holder": self._holder, "about": about, "controller": controller}
        return self._on_cell(NoneType, "PUT", "/lease", asked)

    @route
    def post_feedback(self, reports: Feedback | Sequence[Feedback]) -> Call[Receipt]:
        """`POST /feedback`: one report or a list, taken whole or not at all."""
        return self._on_cell(Receipt, "POST", "/feedback", reports)

    @route
    def post_measurements(self, measurements: Measurements) -> Call[Receipt]:
        """`POST /measurements`: gains measured at the station."""
        return self._on_cell(Receipt, "POST", "/measurements", measurements)

    @route
    def placement(self) -> Call[Placement]:
        """`GET /placement`: the CU on each subchannel."""
        return self._on_cell(Placement, "GET", "/placement")

    @route
    def pairs(self) -> Call[list[PairInfo]]:
        """`GET /pairs`: what the station holds of each pair."""
        return self._on_cell(list[PairInfo], "GET", "/pairs")

    @route
    def delete_pair(self, pair: str) -> Call[None]:
        """`DELETE /pairs/{pair}`: a pair leaves."""
        return self._on_cell(NoneType, "DELETE", f"/pairs/{check_name(pair, 'pair')}")

    @route
    def layout(self) -> Call[Layout]:
        """`GET /layout`: the positions."""
        return self._on_cell(Layout, "GET", "/layout")

    @route
    def put_layout(self, layout: Layout) -> Call[None]:
        """`PUT /layout`: replaces the positions."""
        return self._on_cell(NoneType, "PUT", "/layout", layout)

    @route
    def allocation(self, algorithm: str | None = None) -> Call[Allocation]:
        """`GET /allocation`: solves for the present reports, and changes nothing."""
        return self._on_cell(Allocation, "GET", "/allocation", algorithm=algorithm)

    @route
    def problem(self, context: bool = False, wait_s: float = 0) -> Call[CellProblem]:
        """`GET /problem`. `wait_s` waits for every pair to report since the latest grant."""
        return self._on_cell(CellProblem, "GET", "/problem", context=context, wait_s=wait_s)

    @route
    def grant(
        self,
        idempotency_key: str | None = None,
        *,
        revision: int | None = None,
        assignments: Mapping[str, int | None] | None = None,
        controller: str | None = None,
        measurements: Measurements | None = None,
        config_etag: str | None = None,
    ) -> Call[Slot]:
        """`POST /slots`: makes the next slot. The same key gives the same slot.

        It is the present allocation, after taking any `measurements`. Or it is `assignments`, a
        subchannel by pair, which `controller` chose for the problem of that `revision`.
        """
        choice = assignments and {
            pair: i if i is None else index(i) for pair, i in assignments.items()
        }
        asked: dict[str, Any] = {
            "revision": revision,
            "assignments": choice,
            "controller": controller,
        }
        asked |= {"measurements": measurements, "config_etag": config_etag}
        body = {name: value for name, value in asked.items() if value is not None}
        headers = {"Idempotency-Key": idempotency_key or uuid4().hex}
        return Call(Slot, "POST", "/slots", {"cell": self.cell}, body, headers)

    @route
    def slots(self, after: int = 0, limit: int = 100, wait_s: float = 0) -> Call[SlotPage]:
        """`GET /slots`: a page of the history. `wait_s` waits for a slot past `after`."""
        query = {"after": after, "limit": limit, "wait_s": wait_s or None}
        return self._on_cell(SlotPage, "GET", "/slots", **query)

    @route
    def slot(self, number: int) -> Call[Slot]:
        """`GET /slots/{slot}`: one grant, with its refined rates and outcomes."""
        return self._on_cell(Slot, "GET", f"/slots/{number:d}")

    @route
    def post_refinements(self, reports: Refinement | Sequence[Refinement]) -> Call[Slot]:
        """`POST /refinements`: round two. Answers with the slot at its refined rates."""
        return self._on_cell(Slot, "POST", "/refinements", reports)

    @route
    def post_outcomes(self, outcomes: Outcomes) -> Call[Receipt]:
        """`POST /outcomes`: which of a slot's transmissions were in outage."""
        return self._on_cell(Receipt, "POST", "/outcomes", outcomes)

    @route
    def stats(self) -> Call[Summary]:
        """`GET /stats`: the cell's totals."""
        return self._on_cell(Summary, "GET", "/stats")

    @route
    def reset_stats(self) -> Call[None]:
        """`DELETE /stats`: starts the totals again."""
        return self._on_cell(NoneType, "DELETE", "/stats")

    def _on_cell(
        self,
        answer: type[T],
        method: str,
        path: str,
        body: object = None,
        **query: str | float | None,
    ) -> Call[T]:
        return Call(answer, method, path, {"cell": self.cell, **query}, body)

    def _request(self, call: Call[T], http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        """The last answer that had an ETag is held, since devices poll a large configuration."""
        request, held = call.request(http), self._held
        if held and request.method == "GET" and request.url == held[0]:
            request.headers["If-None-Match"] = held[1]
            request.extensions["held"] = held[2]
        return request

    def _answer(self, call: Call[T], response: httpx.Response) -> T:
        if response.status_code == httpx.codes.NOT_MODIFIED:
            answer: T = response.request.extensions["held"]
            return answer
        answer = call.parse(response)
        if etag := response.headers.get("ETag"):
            self._held = response.url, etag, answer
        return answer

    def _release(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        """Not worth waiting for, since the lease soon lapses by itself."""
        self._has_leased = False
        query = {"cell": self.cell, "holder": self._holder}
        return http.build_request("DELETE", "/lease", params=query, timeout=1, extensions=AT_ONCE)

    def _unreachable(self, error: httpx.RequestError) -> Unreachable:
        cause = str(error) or type(error).__name__
        mend = lasting_mend(error) or "is `d2dcell serve` running?"
        return Unreachable(f"no answer from {self.url} ({cause}): {mend}")


class Client(_Routes, Blocking):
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

        If the stream ends it is opened again where it left off, and no grant is missed.
        """
        events = Events(self.cell, after, pair)
        while True:
            try:
                with self._http.stream("GET", "/events", params=events.query) as response:
                    if not response.is_success:
                        response.read()
                    events.check(response)
                    with suppress(httpx.TransportError):
                        for line in response.iter_lines():
                            yield from events.read(line)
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


class AsyncClient(_Routes, Awaiting):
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
        """`GET /events`, as `Client.events` has it."""
        events = Events(self.cell, after, pair)
        while True:
            try:
                async with self._http.stream("GET", "/events", params=events.query) as response:
                    if not response.is_success:
                        await response.aread()
                    events.check(response)
                    with suppress(httpx.TransportError):
                        async for line in response.aiter_lines():
                            for slot in events.read(line):
                                yield slot
            except httpx.RequestError as error:
                raise self._unreachable(error) from error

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


def _check_url(url: str) -> str:
    try:
        parts = httpx.URL(url)
        if parts.scheme in {"http", "https"} and parts.host and (parts.port or 0) < 2**16:
            return url
    except httpx.InvalidURL:
        pass
    raise ValueError(f"{url!r} is not a station's URL: write it like {DEFAULT_URL}")
