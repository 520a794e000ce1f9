"""Serve a desk with uvicorn, inside an event loop that may have other work."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import uvicorn

from gridcredit.desk.app import create_app
from gridcredit.desk.context import Desk
from gridcredit.errors import InputError
from gridcredit.runtime.probes import is_loopback


@dataclass(frozen=True)
class Address:
    """Where to serve: on the first of `ports` that is free, with TLS if there is a certificate."""

    ports: Sequence[int]
    host: str = "127.0.0.1"
    cert_file: Path | None = None
    key_file: Path | None = None


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the caller's."""
        yield


@asynccontextmanager
async def serving(desk: Desk, address: Address) -> AsyncIterator[str]:
    """Serve while the context lasts, and yield the URL. Requests are not logged."""
    if desk.tokens is None and not is_loopback(address.host):
        raise InputError(
            f"a desk on {address.host or 'every address'} needs --tokens; "
            "make the file with `gridcredit token`"
        )
    config = uvicorn.Config(
        create_app(desk),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=3,
        ssl_certfile=address.cert_file,
        ssl_keyfile=address.key_file,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(f"cannot use {address.cert_file} and its key for TLS: {error}") from None
    with _listen(address) as listener:
        server = _Server(config)
        running = asyncio.create_task(server.serve([listener]))
        host = f"[{address.host}]" if ":" in address.host else address.host
        try:
            while not (server.started or running.done()):
                await asyncio.sleep(0.005)
            if server.started:
                yield f"http{'s' * config.is_ssl}://{host}:{listener.getsockname()[1]}/"
        finally:
            server.should_exit = True
            await running


def _listen(address: Address) -> socket.socket:
    family, cause = socket.AF_INET6 if ":" in address.host else socket.AF_INET, ""
    for port in address.ports:
        try:
            listener = socket.create_server((address.host, port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
        else:
            # Connections inherit it. Without it, each answer waits for a delayed acknowledgement.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener
    raise InputError(f"cannot serve on {address.host} port {address.ports[0]}: {cause}")
