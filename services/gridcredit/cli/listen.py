"""The options that say where a process serves its metrics and health."""

import functools
import os
from collections.abc import Callable
from typing import Any

import click

from gridcredit.runtime.probes import Listen

_PORTS_TRIED = 32


def listen_options(default_port: int) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the options to a command, and hand them to it as one argument, `listen`."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @click.option(
            "--metrics-host",
            default=Listen.host,
            help="Any but a loopback address needs GRIDCREDIT_METRICS_TOKEN.",
        )
        @click.option(
            "--metrics-port",
            type=click.IntRange(0, 65535),
            help=f"For /metrics, /healthz and /readyz; else the first free from {default_port}.",
        )
        @functools.wraps(function)
        def command(*, metrics_host: str, metrics_port: int | None, **arguments: Any) -> None:
            usual = (*range(default_port, default_port + _PORTS_TRIED), 0)
            ports = usual if metrics_port is None else (metrics_port,)
            token = os.environ.get("GRIDCREDIT_METRICS_TOKEN") or None
            function(listen=Listen(ports, metrics_host, token), **arguments)

        return command

    return decorate
