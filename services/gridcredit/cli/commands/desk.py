"""`gridcredit desk`."""

import asyncio
from typing import TYPE_CHECKING

import click

from gridcredit.cli.desk_options import desk_options
from gridcredit.cli.logs import start_logging
from gridcredit.cli.mail_options import mailroom_options
from gridcredit.cli.servers import server_options
from gridcredit.settings import Settings

if TYPE_CHECKING:
    from gridcredit.desk.server import Address
    from gridcredit.desk.tokens import Tokens
    from gridcredit.office.mailing import Mailroom


@click.command(context_settings={"show_default": True})
@desk_options
@mailroom_options
@server_options()
def command(
    address: "Address", tokens: "Tokens | None", mailroom: "Mailroom", settings: Settings
) -> None:
    """Serve the credit desk's page and API.

    It reads from Redis, and needs Kafka only to send events, such as an acknowledgement.
    """
    from gridcredit.desk.service import run_desk

    start_logging()
    asyncio.run(
        run_desk(settings, address, tokens, lambda it: click.echo(f"The desk is at {it}"), mailroom)
    )
