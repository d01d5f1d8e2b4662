"""The machinery that lets each route be written once for the sync and the async client."""

from collections.abc import Callable, Coroutine, Mapping
from dataclasses import dataclass, field
from functools import cache, wraps
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, overload
from urllib.parse import urlencode

import httpx
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from d2dcell_protocol import ProblemDetails

from .errors import Refused, StationError

P = ParamSpec("P")
T = TypeVar("T")

_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


@dataclass(frozen=True)
class Call(Generic[T]):
    """One request, and the type of its answer."""

    answer: type[T]
    method: str
    path: str
    params: Mapping[str, str | float | None] = field(default_factory=dict)
    body: object = None
    headers: Mapping[str, str] = field(default_factory=dict)

    def request(self, http: httpx.Client | httpx.AsyncClient) -> httpx.Request:
        params = {name: value for name, value in self.params.items() if value is not None}
        headers, content = dict(self.headers), None
        if self.body is not None:
            headers["Content-Type"] = "application/json"
            content = to_json(self.body)
        target = f"{self.path}?{urlencode(params)}" if params else self.path  # httpx's way is slow
        return http.build_request(self.method, target, headers=headers, content=content)

    def parse(self, response: httpx.Response) -> T:
        if not response.is_success:
            raise Refused(problem_of(response))
        try:
            answer: T = _adapter(self.answer).validate_json(response.content or b"null")
        except ValidationError:
            raise _not_a_station(response) from None
        return answer


def check_stream(response: httpx.Response, media_type: str) -> None:
    """Raises unless the station has begun an answer of that type."""
    if not response.is_success:
        raise Refused(problem_of(response))
    if not response.headers.get("content-type", "").startswith(media_type):
        raise _not_a_station(response)


def _not_a_station(response: httpx.Response) -> StationError:
    return StationError(f"{response.url} is not a d2dcell station: check the URL")


def problem_of(response: httpx.Response) -> ProblemDetails:
    try:
        return ProblemDetails.model_validate_json(response.content)
    except ValidationError:  # a proxy's page, or some other server's
        phrase = response.reason_phrase
        detail = f"{phrase}, and the answer is not a station's: check the URL"
        return ProblemDetails(title=phrase, status=response.status_code, detail=detail)


class Blocking:
    """A client whose calls return their answers."""


class Awaiting:
    """A client whose calls are awaited."""


class route(Generic[P, T]):
    """Turns a method that describes a Call into one that makes it, awaitable on an AsyncClient."""

    def __init__(self, describe: Callable[Concatenate[Any, P], Call[T]]) -> None:
        self._describe = describe

    @overload
    def __get__(self, client: Blocking, owner: type) -> Callable[P, T]: ...
    @overload
    def __get__(self, client: Awaiting, owner: type) -> Callable[P, Coroutine[Any, Any, T]]: ...
    def __get__(self, client: Any, owner: type) -> Any:
        @wraps(self._describe)
        def call(*args: P.args, **kwargs: P.kwargs) -> Any:
            return client._send(self._describe(client, *args, **kwargs))

        return call
