"""A transport that retries until the station answers."""

import logging
import time
from collections.abc import Callable

import httpx

from d2dcell_protocol.answers import SOLVE_TIMEOUT

from .calls import problem_of
from .tls import tls_hint, trusted

_log = logging.getLogger("d2dcell")
UNAVAILABLE_STATUSES = {502, 503, 504}
_LONGEST_PAUSE_S = 1.0
AT_ONCE = {"at_once": True}  # the extensions of a request that is not to be repeated


class RetryingTransport(httpx.HTTPTransport):
    """Repeats a request for as long as the station is down or busy.

    That is safe because every call of the client may be made twice: a grant carries its
    idempotency key, and the other writes replace what they wrote before.

    Args:
        should_give_up: Asked after each failure to connect.
    """

    def __init__(self, should_give_up: Callable[[], bool] = lambda: False) -> None:
        super().__init__(verify=trusted())
        self._should_give_up = should_give_up

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        if "at_once" in request.extensions:
            return super().handle_request(request)
        pause_s, logged_cause = 0.05, None
        while True:
            try:
                response = super().handle_request(request)
                if not response.headers.get("content-type", "").startswith("text/event-stream"):
                    response.read()
                if (
                    response.status_code not in UNAVAILABLE_STATUSES
                    or problem_of(response).type == SOLVE_TIMEOUT
                ):
                    return response
                cause = problem_of(response).detail
            except httpx.TransportError as error:
                if self._should_give_up() or tls_hint(error):
                    raise
                cause = str(error) or type(error).__name__
            if cause != logged_cause:
                _log.warning(
                    "waiting for the station at %s: %s", request.url.netloc.decode(), cause
                )
                logged_cause = cause
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
