"""The station's routes, each described once for the sync and the async client."""

from collections.abc import Mapping, Sequence
from operator import index
from types import NoneType
from typing import Any, TypeVar
from uuid import uuid4

import httpx

from d2dcell_protocol import (
    AlgorithmInfo,
    Allocation,
    BareProblem,
    CellConfig,
    CellInfo,
    CellProblem,
    CompactSlot,
    Feedback,
    FeedbackColumns,
    Health,
    Layout,
    Measurements,
    Outcomes,
    PairInfo,
    Placement,
    Receipt,
    Refinement,
    RefinementColumns,
    Slot,
    SlotPage,
    Solution,
    Summary,
)
from d2dcell_protocol.answers import MetricInfo
from d2dcell_protocol.fields import check_name, check_token

from .calls import Call, route
from .errors import Unreachable
from .retries import AT_ONCE
from .tls import tls_hint, trusted

T = TypeVar("T")
_AnyFeedback = Feedback | Sequence[Feedback] | FeedbackColumns
_AnyRefinements = Refinement | Sequence[Refinement] | RefinementColumns


class Routes:
    """The calls on one cell of a station."""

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
        lease = {"holder": self._holder, "about": about, "controller": controller}
        return self._on_cell(NoneType, "PUT", "/lease", lease)

    @route
    def post_feedback(self, reports: _AnyFeedback) -> Call[Receipt]:
        """`POST /feedback`: one report, a list or columns, taken whole or not at all."""
        return self._on_cell(Receipt, "POST", "/feedback", reports)

    @route
    def post_measurements(self, measurements: Measurements) -> Call[Receipt]:
        """`POST /measurements`: gains measured at the station."""
        return self._on_cell(Receipt, "POST", "/measurements", measurements)

    @route
    def placement(self, after: str | None = None, wait_s: float = 0) -> Call[Placement]:
        """`GET /placement`: the CUs' subchannels. `wait_s` waits for one that is not `after`."""
        return self._on_cell(Placement, "GET", "/placement", after=after, wait_s=wait_s or None)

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
        feedback: _AnyFeedback | None = None,
        measurements: Measurements | None = None,
        outcomes: Outcomes | None = None,
        assignments: Mapping[str, int | None] | None = None,
        power_dbm: Mapping[str, float] | None = None,
        revision: int | None = None,
        controller: str | None = None,
        config_etag: str | None = None,
    ) -> Call[Slot]:
        """`POST /slots`: makes the next slot. The same key gives the same slot.

        The station takes any `outcomes` of an earlier slot, `measurements` and `feedback`, and
        grants, all in one commit. It grants its own allocation, or else `assignments` and
        `power_dbm`, by pair, which `controller` chose. With a `revision`, that choice is refused
        if the problem has changed.
        """
        return self._post_slot(
            Slot,
            idempotency_key,
            feedback=feedback,
            measurements=measurements,
            outcomes=outcomes,
            assignments=assignments,
            power_dbm=power_dbm,
            revision=revision,
            controller=controller,
            config_etag=config_etag,
        )

    @route
    def grant_compact(
        self, /, idempotency_key: str | None = None, **parts: Any
    ) -> Call[CompactSlot]:
        """`POST /slots?compact=true`: `grant`, with the same arguments, answered in columns."""
        return self._post_slot(CompactSlot, idempotency_key, **parts)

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
    def post_refinements(self, reports: _AnyRefinements, pair: str | None = None) -> Call[Slot]:
        """`POST /refinements`: round two. Answers with the refined slot, or one `pair`'s part."""
        return self._on_cell(Slot, "POST", "/refinements", reports, pair=pair)

    @route
    def post_outcomes(self, outcomes: Outcomes) -> Call[Receipt]:
        """`POST /outcomes`: a slot's outages, the CUs' SINRs and the packets' delays."""
        return self._on_cell(Receipt, "POST", "/outcomes", outcomes)

    @route
    def stats(self) -> Call[Summary]:
        """`GET /stats`: the cell's totals."""
        return self._on_cell(Summary, "GET", "/stats")

    @route
    def metrics(self) -> Call[list[MetricInfo]]:
        """`GET /stats/metrics`: the name, unit and meaning of each metric."""
        return Call(list[MetricInfo], "GET", "/stats/metrics")

    @route
    def reset_stats(self) -> Call[None]:
        """`DELETE /stats`: starts the totals again."""
        return self._on_cell(NoneType, "DELETE", "/stats")

    def _post_slot(self, answer: type[T], idempotency_key: str | None, **parts: Any) -> Call[T]:
        body = {name: value for name, value in parts.items() if value is not None}
        # A controller's numbers are often NumPy's, which JSON does not take.
        if "assignments" in body:
            body["assignments"] = {
                pair: None if subchannel is None else index(subchannel)
                for pair, subchannel in body["assignments"].items()
            }
        if "power_dbm" in body:
            body["power_dbm"] = {pair: float(power) for pair, power in body["power_dbm"].items()}
        query = {"cell": self.cell, "compact": True if answer is CompactSlot else None}
        headers = {"Idempotency-Key": idempotency_key or uuid4().hex}
        return Call(answer, "POST", "/slots", query, body, headers)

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
        hint = tls_hint(error) or "is `d2dcell serve` running?"
        return Unreachable(f"no answer from {self.url} ({cause}): {hint}")


def _check_url(url: str) -> str:
    try:
        parts = httpx.URL(url)
        if parts.scheme in {"http", "https"} and parts.host and (parts.port or 0) < 2**16:
            return url
    except httpx.InvalidURL:
        pass
    raise ValueError(f"{url!r} is not a station's URL: write it like http://127.0.0.1:8000")
