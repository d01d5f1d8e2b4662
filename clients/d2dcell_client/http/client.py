"""A typed client for one cell of a station."""

from collections.abc import Sequence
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

from .calls import Call, route
from .errors import Unreachable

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
        }
        self._held: tuple[httpx.URL, str, Any] | None = None

    @route
    def health(self) -> Call[Health]:
        return Call(Health, "GET", "/healthz")

    @route
    def algorithms(self) -> Call[list[AlgorithmInfo]]:
        return Call(list[AlgorithmInfo], "GET", "/algorithms")

    @route
    def solve(self, problem: BareProblem) -> Call[Solution]:
        return Call(Solution, "POST", "/solve", body=problem)

    @route
    def cells(self) -> Call[list[str]]:
        return Call(list[str], "GET", "/cells")

    @route
    def config(self) -> Call[CellInfo]:
        return Call(CellInfo, "GET", f"/cells/{self.cell}")

    @route
    def put_config(self, config: CellConfig) -> Call[CellInfo]:
        """Creates the cell, or replaces its whole configuration."""
        return Call(CellInfo, "PUT", f"/cells/{self.cell}", body=config.settings())

    @route
    def configure(self, /, **changes: Any) -> Call[CellInfo]:
        """Changes the named fields of the configuration, and leaves the rest."""
        return Call(CellInfo, "PATCH", f"/cells/{self.cell}", body=changes)

    @route
    def delete_cell(self) -> Call[None]:
        return Call(NoneType, "DELETE", f"/cells/{self.cell}")

    @route
    def post_feedback(self, reports: Feedback | Sequence[Feedback]) -> Call[Receipt]:
        return self._on_cell(Receipt, "POST", "/feedback", reports)

    @route
    def post_measurements(self, measurements: Measurements) -> Call[Receipt]:
        return self._on_cell(Receipt, "POST", "/measurements", measurements)

    @route
    def placement(self) -> Call[Placement]:
        """The CU on each subchannel."""
        return self._on_cell(Placement, "GET", "/placement")

    @route
    def pairs(self) -> Call[list[PairInfo]]:
        return self._on_cell(list[PairInfo], "GET", "/pairs")

    @route
    def delete_pair(self, pair: str) -> Call[None]:
        return self._on_cell(NoneType, "DELETE", f"/pairs/{check_name(pair, 'pair')}")

    @route
    def layout(self) -> Call[Layout]:
        return self._on_cell(Layout, "GET", "/layout")

    @route
    def put_layout(self, layout: Layout) -> Call[None]:
        return self._on_cell(NoneType, "PUT", "/layout", layout)

    @route
    def allocation(self, algorithm: str | None = None) -> Call[Allocation]:
        return self._on_cell(Allocation, "GET", "/allocation", algorithm=algorithm)

    @route
    def grant(self, idempotency_key: str | None = None) -> Call[Slot]:
        """Freezes the present allocation as the next slot. The same key gives the same slot."""
        headers = {"Idempotency-Key": idempotency_key or uuid4().hex}
        return Call(Slot, "POST", "/slots", {"cell": self.cell}, headers=headers)

    @route
    def slots(self, after: int = 0, limit: int = 100) -> Call[SlotPage]:
        return self._on_cell(SlotPage, "GET", "/slots", after=after, limit=limit)

    @route
    def slot(self, number: int) -> Call[Slot]:
        return self._on_cell(Slot, "GET", f"/slots/{number:d}")

    @route
    def post_refinements(self, reports: Refinement | Sequence[Refinement]) -> Call[Slot]:
        """Round two. Answers with the slot at its refined rates."""
        return self._on_cell(Slot, "POST", "/refinements", reports)

    @route
    def post_outcomes(self, outcomes: Outcomes) -> Call[Receipt]:
        return self._on_cell(Receipt, "POST", "/outcomes", outcomes)

    @route
    def stats(self) -> Call[Summary]:
        return self._on_cell(Summary, "GET", "/stats")

    def _on_cell(
        self,
        answer: type[T],
        method: str,
        path: str,
        body: object = None,
        **query: str | int | None,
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

    def _unreachable(self, error: httpx.RequestError) -> Unreachable:
        cause = str(error) or type(error).__name__
        return Unreachable(f"no answer from {self.url} ({cause}): is `d2dcell serve` running?")


class Client(_Routes):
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

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient(_Routes):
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

    async def aclose(self) -> None:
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
