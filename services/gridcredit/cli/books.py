"""Where `explain`, `check` and `stress` get their books: from Redis, or from event files."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, TypeVar

import click
from click.core import ParameterSource

from gridcredit.cli.reading import EVENT_FILE, EventFiles
from gridcredit.events import Event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.settings import Settings
from gridcredit.store.connection import Database, open_database
from gridcredit.store.ledgers import read_customer

_Result = TypeVar("_Result")

events_option = click.option(
    "--events",
    "files",
    multiple=True,
    type=EVENT_FILE,
    help="Read this file of events, and no server. May be repeated.",
)


class Books(NamedTuple):
    """A ledger, when it is of, and why it may be wrong."""

    ledger: Ledger
    as_of: datetime | None
    warnings: Sequence[str]


def from_files(
    files: Sequence[Path],
    rule_files: Sequence[Path],
    customers: Sequence[str] = (),
    each: Callable[[Event], object] = lambda _: None,
) -> Books:
    """Apply the events of the market and of `customers`, or of all, and hand each to `each`."""
    ledger, events = Ledger(load_rules(rule_files)), EventFiles(files)
    for event, _ in events:
        if customers and getattr(event, "customer", customers[0]) not in customers:
            continue
        try:
            ledger.apply(event)
        except LateEvent as error:
            events.say(f"set aside as late: {error}")
        else:
            each(event)
    rejected = f"lines of the event files that were rejected, and are left out: {events.rejected}"
    return Books(ledger, None, [rejected] if events.rejected else [])


def ask_redis(settings: Settings, ask: Callable[[Database], Awaitable[_Result]]) -> _Result:
    """Connect, and return the answer to one question."""
    if (
        click.get_current_context().get_parameter_source("rule_files")
        is ParameterSource.COMMANDLINE
    ):
        raise click.UsageError("--rules needs --events: Redis holds the monitor's own rules")

    async def connected() -> _Result:
        async with open_database(settings) as database:
            return await ask(database)

    return asyncio.run(connected())


def books_of(
    customer: str, settings: Settings, files: Sequence[Path], rule_files: Sequence[Path]
) -> Books:
    """Return one customer's books as they now stand."""
    if files:
        return from_files(files, rule_files, [customer])
    view = ask_redis(settings, lambda database: read_customer(database, customer))
    return Books(view.ledger, view.as_of, (*view.warnings, *view.delays(time.time())))


def finish(output: bytes, warnings: Sequence[str]) -> None:
    """Print an answer. If there are warnings, repeat them on standard error and exit with 1."""
    click.echo(output, nl=False)
    for warning in dict.fromkeys(warnings):
        click.echo(f"warning: {warning}", err=True)
    if warnings:
        raise SystemExit(1)
