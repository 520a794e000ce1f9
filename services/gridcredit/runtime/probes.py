"""Serve `/metrics`, `/healthz` and `/readyz` from a thread, so that a busy process answers."""

import hmac
import ipaddress
import logging
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Protocol

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.exposition import choose_encoder

from gridcredit.errors import InputError

log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    """Tell whether a name or an address, with or without a port, is this machine's own."""
    name = host[1:].partition("]")[0] if host.startswith("[") else host
    if name.count(":") == 1:
        name = name.partition(":")[0]
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name.lower() == "localhost"


@dataclass(frozen=True)
class Listen:
    """Where to serve: on the first of `ports` that is free. `/metrics` asks for any `token`."""

    ports: Sequence[int]
    host: str = "127.0.0.1"
    token: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not (self.token or is_loopback(self.host)):
            raise InputError(f"metrics on {self.host} need a token: set GRIDCREDIT_METRICS_TOKEN")


class Condition(Protocol):
    """A process's account of itself. Each method returns what is wrong, or `None`."""

    def why_not_alive(self) -> str | None: ...
    def why_not_ready(self) -> str | None: ...


@contextmanager
def serving_probes(
    listen: Listen, registry: CollectorRegistry, condition: Condition, *, of_process: bool = True
) -> Iterator[int]:
    """Serve while the context lasts, and yield the port. `of_process` adds CPU and memory."""
    if of_process:
        ProcessCollector(registry=registry)
    probes = {"/healthz": condition.why_not_alive, "/readyz": condition.why_not_ready}

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            path = self.path.partition("?")[0]
            if path in probes:
                wrong = probes[path]()
                self._answer(503 if wrong else 200, f"{wrong or 'ok'}\n".encode())
            elif path != "/metrics":
                self._answer(404, b"try /metrics, /healthz or /readyz\n")
            elif not self._may_see_figures():
                self._answer(401, b"use a loopback name, or the bearer token if one is set\n")
            else:
                encode, kind = choose_encoder(self.headers.get("Accept", ""))
                self._answer(200, encode(registry), kind)

        def _may_see_figures(self) -> bool:
            if listen.token is None:  # A web page can reach loopback under a name of its own.
                return is_loopback(self.headers.get("Host", "localhost"))
            given = self.headers.get("Authorization", "")
            return hmac.compare_digest(given.encode(), f"Bearer {listen.token}".encode())

        def _answer(
            self, status: int, body: bytes, kind: str = "text/plain; charset=utf-8"
        ) -> None:
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: Any) -> None:
            """Scrapes are not worth a line each."""

    with _bind(listen, Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        log.info("serving http://%s:%d/metrics", listen.host, server.server_port)
        try:
            yield server.server_port
        finally:
            server.shutdown()


def _bind(listen: Listen, handler: type[BaseHTTPRequestHandler]) -> ThreadingHTTPServer:
    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in listen.host else socket.AF_INET

    cause = None
    for port in listen.ports:
        try:
            return Server((listen.host, port), handler)
        except OSError as error:
            cause = error.strerror
    raise InputError(f"cannot serve metrics on {listen.host} port {listen.ports[0]}: {cause}")
