"""A transport that waits for the station."""

import logging
import time
from collections.abc import Callable

import httpx

from d2dcell_protocol.answers import SOLVE_TIMEOUT

from .calls import problem_of
from .tls import lasting_mend, trusted

_log = logging.getLogger("d2dcell")
_AWAY = {502, 503, 504}
_LONGEST_PAUSE_S = 1.0
AT_ONCE = {"at_once": True}  # the extensions of a request that is not to be repeated


class PatientTransport(httpx.HTTPTransport):
    """Repeats a request for as long as the station is down or busy.

    That is safe because every call of the client may be made twice: a grant carries its
    idempotency key, and the other writes replace what they wrote before.
    """

    def __init__(self, hopeless: Callable[[], bool] = lambda: False) -> None:
        super().__init__(verify=trusted())
        self._hopeless = hopeless

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        if "at_once" in request.extensions:
            return super().handle_request(request)
        pause_s, told = 0.05, None
        while True:
            try:
                response = super().handle_request(request)
                if not response.headers.get("content-type", "").startswith("text/event-stream"):
                    response.read()
                if response.status_code not in _AWAY or problem_of(response).type == SOLVE_TIMEOUT:
                    return response
                cause = problem_of(response).detail
            except httpx.TransportError as error:
                if self._hopeless() or lasting_mend(error):
                    raise
                cause = str(error) or type(error).__name__
            if cause != told:
                _log.warning(
                    "waiting for the station at %s: %s", request.url.netloc.decode(), cause
                )
                told = cause
            time.sleep(pause_s)
            pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
