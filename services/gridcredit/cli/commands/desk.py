"""`gridcredit desk`."""

import asyncio
from pathlib import Path

import click

from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import EXISTING_FILE
from gridcredit.cli.servers import server_options
from gridcredit.settings import Settings


@click.command(context_settings={"show_default": True})
@click.option("--host", default="127.0.0.1", help="Any but a loopback address needs --tokens.")
@click.option("--port", type=click.IntRange(0, 65535), default=8080, help="0 takes any free one.")
@click.option(
    "--tokens",
    type=EXISTING_FILE,
    envvar="GRIDCREDIT_TOKENS",
    show_envvar=True,
    help="The file that `gridcredit token` writes. With it, every request needs a token.",
)
@click.option("--tls-cert", type=EXISTING_FILE, help="Serve HTTPS with this certificate chain.")
@click.option("--tls-key", type=EXISTING_FILE, help="Its key, if that is in another file.")
@server_options()
def command(
    host: str,
    port: int,
    tokens: Path | None,
    tls_cert: Path | None,
    tls_key: Path | None,
    settings: Settings,
) -> None:
    """Serve the credit desk's page and API.

    It reads from Redis, and needs Kafka only to acknowledge a call.
    """
    from gridcredit.desk.server import Address
    from gridcredit.desk.service import run_desk
    from gridcredit.desk.tokens import Tokens

    if tls_key and not tls_cert:
        raise click.UsageError("--tls-key needs --tls-cert.")
    start_logging()
    address, known = Address([port], host, tls_cert, tls_key), Tokens(tokens) if tokens else None
    asyncio.run(run_desk(settings, address, known, lambda url: click.echo(f"The desk is at {url}")))
