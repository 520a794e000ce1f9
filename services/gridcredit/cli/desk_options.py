"""The options that say where the desk listens, and who may use it."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from gridcredit.cli.options import EXISTING_FILE


def desk_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and hand them to it as `address` and `tokens`."""

    @click.option("--host", default="127.0.0.1", help="Any but a loopback address needs --tokens.")
    @click.option("--port", type=click.IntRange(0, 65535), default=8080, help="0 takes any.")
    @click.option(
        "--tokens",
        type=EXISTING_FILE,
        envvar="GRIDCREDIT_TOKENS",
        show_envvar=True,
        help="The file that `gridcredit token` writes. With it, every request needs a token.",
    )
    @click.option("--tls-cert", type=EXISTING_FILE, help="Serve HTTPS with this certificate chain.")
    @click.option("--tls-key", type=EXISTING_FILE, help="Its key, if that is in another file.")
    @functools.wraps(function)
    def command(
        *,
        host: str,
        port: int,
        tokens: Path | None,
        tls_cert: Path | None,
        tls_key: Path | None,
        **arguments: Any,
    ) -> None:
        from gridcredit.desk.server import Address
        from gridcredit.desk.tokens import Tokens

        if tls_key and not tls_cert:
            raise click.UsageError("--tls-key needs --tls-cert.")
        address = Address([port], host, tls_cert, tls_key)
        function(address=address, tokens=Tokens(tokens) if tokens else None, **arguments)

    return command
