"""`gridcredit publish`."""

import asyncio
from pathlib import Path

import click

from gridcredit.bus.opening import open_bus
from gridcredit.bus.publisher import Publisher
from gridcredit.cli.logs import start_logging
from gridcredit.cli.reading import EventFiles, files_argument, nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.errors import Unavailable
from gridcredit.settings import Settings


@click.command()
@files_argument
@nyiso_options
@server_options(redis=False, begins=True)
def command(files: tuple[Path, ...], settings: Settings) -> None:
    """Send event files to their topics, creating the topics if need be.

    A line that a monitor would reject is named on standard error and not sent; the rest are sent,
    and the exit status is 1. Sending a file twice changes no figure.
    """
    start_logging()
    events = EventFiles(files)
    sent = asyncio.run(_publish(events, settings))
    click.echo(f"Published {sent} events to {settings.prefix}.*; {events.rejected} rejected.")
    if events.rejected:
        raise SystemExit(1)


async def _publish(events: EventFiles, settings: Settings) -> int:
    async with open_bus(settings) as bus:
        publisher = Publisher(bus)
        try:
            for event, message in events:
                await publisher.add(event, message)
            await publisher.flush()
        except Unavailable as error:
            done = f"{publisher.sent} events were acknowledged; it is safe to send them all again"
            raise Unavailable(f"{error}. {done}") from None
        return publisher.sent
