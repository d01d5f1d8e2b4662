"""What happens around every request, routed or not."""

import time
from functools import cache

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from d2dcell.runtime.prometheus import PrometheusMetrics

_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}


class TimingAndHead:
    """Times a request under its route's template, and answers HEAD wherever there is GET."""

    def __init__(self, app: ASGIApp, metrics: PrometheusMetrics) -> None:
        self._app, self._series = app, cache(metrics.requests.labels)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()
        method = scope["method"] if scope["method"] in _METHODS else "other"
        if method == "HEAD":  # uvicorn still sees HEAD in its own scope, and so sends no body
            scope = {**scope, "method": "GET", "is_head": True}

        async def observing(message: Message) -> None:
            if message["type"] == "http.response.start":
                route = getattr(scope.get("route"), "path", "other")
                self._series(method, route, message["status"]).observe(
                    time.perf_counter() - started
                )
            await send(message)

        await self._app(scope, receive, observing)
