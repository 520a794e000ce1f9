"""Count and time the API's requests, for Prometheus."""

import time

from prometheus_client import Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridcredit.desk.context import Desk

_BUCKETS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1, 5, 30)


def request_seconds(desk: Desk) -> Histogram:
    """Register the histogram. Its labels come from our routes, never from the request."""
    name, text = "gridcredit_desk_request_seconds", "Until the desk begins its answer."
    return Histogram(name, text, ["route", "status"], buckets=_BUCKETS, registry=desk.registry)


class Timing:
    """ASGI middleware."""

    def __init__(self, app: ASGIApp, histogram: Histogram) -> None:
        self._app = app
        self._histogram = histogram

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def send_timed(message: Message) -> None:
            if message["type"] == "http.response.start" and scope["path"].startswith("/api/"):
                route = getattr(scope.get("endpoint"), "__name__", "unknown")
                self._histogram.labels(route, message["status"]).observe(
                    time.perf_counter() - began
                )
            await send(message)

        await self._app(scope, receive, send_timed)
