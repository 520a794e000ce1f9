"""`gridcredit publish`."""

import asyncio
from pathlib import Path

import click

from gridcredit.bus.history import HistoryPublisher
from gridcredit.bus.opening import open_bus
from gridcredit.bus.publisher import Publisher
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import rules_option
from gridcredit.cli.reading import EventFiles, files_argument, nyiso_options
from gridcredit.cli.repeats import Repeats
from gridcredit.cli.servers import server_options
from gridcredit.errors import Unavailable
from gridcredit.events._rule_set import SENT_BY, RuleSet
from gridcredit.files.rulebook import load_rules
from gridcredit.settings import Settings


@click.command()
@files_argument
@nyiso_options
@click.option("--history", is_flag=True, help="These are past events: no call is to rest on them.")
@click.option("--again", is_flag=True, help="State tables with no times anew, even repeats.")
@rules_option
@server_options(redis=False, begins=True)
def command(
    files: tuple[Path, ...],
    history: bool,
    again: bool,
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Send event files to their topics, creating the topics if need be.

    A line that a monitor would reject is named on standard error and not sent; the rest are sent,
    and the exit status is 1. Sending a file twice changes no figure. An event that cannot be true
    yet is sent with a warning, and the monitor holds it.
    """
    start_logging()
    events = EventFiles(files)
    events.rules = load_rules(rule_files)
    sent = asyncio.run(_publish(files, events, settings, history, again))
    click.echo(f"Published {sent} events to {settings.prefix}.*; {events.rejected} rejected.")
    if events.rejected:
        raise SystemExit(1)


async def _publish(
    files: tuple[Path, ...], events: EventFiles, settings: Settings, history: bool, again: bool
) -> int:
    async with open_bus(settings) as bus:
        publisher = HistoryPublisher(bus) if history else Publisher(bus)
        repeats = Repeats(bus)
        try:
            await repeats.begin(files, again=again)
            events.times = repeats.times
            for event, message in events:
                if isinstance(event, RuleSet):
                    events.rejected += 1
                    events.note("rejected", f"type: {SENT_BY}")
                    continue
                await publisher.add(event, message)
            await publisher.flush()
            if isinstance(publisher, HistoryPublisher):
                await publisher.finish()
            await repeats.finish()
        except Unavailable as error:
            done = f"{publisher.sent} events were acknowledged; it is safe to send them all again"
            raise Unavailable(f"{error}. {done}") from None
        return publisher.sent
