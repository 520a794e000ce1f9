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
from gridcredit.ledger import Ledger
from gridcredit.library.applying import apply_events
from gridcredit.library.replay import Replay
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.queries._ledgers import read_customer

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
    applied = apply_events(EventFiles(files), load_rules(rule_files), customers, each)
    return Books(applied.ledger, None, applied.doubts)


def replay_of(
    files: Sequence[Path], rule_files: Sequence[Path], customers: Sequence[str], past: bool = False
) -> Replay:
    """Return a replay that can answer only for `customers`, and of earlier times only if `past`."""
    kept: list[Event] = []
    each = kept.append if past else None
    return Replay(apply_events(EventFiles(files), load_rules(rule_files), customers, each), kept)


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
