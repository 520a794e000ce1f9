"""`gridcredit publish`."""

import asyncio
from pathlib import Path

import click

from gridcredit.admission._admission import _SUPERSEDED
from gridcredit.bus.history import HistoryPublisher
from gridcredit.bus.opening import open_bus
from gridcredit.bus.publisher import Publisher
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import rules_option
from gridcredit.cli.reading import EventFiles, files_argument, nyiso_options
from gridcredit.cli.repeats import Repeats
from gridcredit.cli.servers import server_options
from gridcredit.desk.uploads._rows import RowJudge
from gridcredit.desk.uploads._stated import StatedFacts
from gridcredit.errors import StateError, Unavailable
from gridcredit.events import Event
from gridcredit.events._resent import is_resent
from gridcredit.events._rule_set import why_only_by_command
from gridcredit.files.events.sheets import _TableRow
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
        judge = RowJudge(StatedFacts(bus, events.rules or load_rules()), again=again)
        try:
            await repeats.begin(files, again=again)
            events.times = repeats.times
            for event, message in events:
                if cause := why_only_by_command(event):
                    events.rejected += 1
                    events.note("rejected", cause)
                    continue
                if sent := await _as_ruled(judge, repeats, events, event, message):
                    await publisher.add(event, sent)
            await publisher.flush()
            if isinstance(publisher, HistoryPublisher):
                await publisher.finish()
            await repeats.finish()
        except Unavailable as error:
            done = f"{publisher.sent} events were acknowledged; it is safe to send them all again"
            raise Unavailable(f"{error}. {done}") from None
        return publisher.sent


async def _as_ruled(
    judge: RowJudge, repeats: Repeats, events: EventFiles, event: Event, message: bytes
) -> bytes | None:
    """Return what is sent for an event, and warn of what the judge says of a table's row."""
    if not isinstance(message, _TableRow):
        return message
    try:
        ruling = await judge.judge(event, bytes(message), message.has)
    except StateError as error:  # A producer may have no right to read the topic.
        events.note("warning", f"it is sent without a check of whether it came before: {error}")
        return bytes(message)
    if event.time in repeats.repeated and is_resent(ruling.message or b""):
        return None  # It was skipped then, for a return that has since been retracted.
    if ruling.remark:
        events.note("warning", ruling.remark)
    if ruling.is_outranked:
        events.note("warning", f"not counted: {_SUPERSEDED.cause}")
    return ruling.message
