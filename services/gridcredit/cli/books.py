"""What the commands that ask a question share: `--events`, asking Redis, and printing."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

import click

from gridcredit.cli._what_if import typed_rules
from gridcredit.cli.reading import _FILE_OR_BOOK
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database, open_database

_Result = TypeVar("_Result")

events_option = click.option(
    "--events",
    "files",
    multiple=True,
    type=_FILE_OR_BOOK,
    help="Read this file of events or this book's folder, and no server. May be repeated.",
)


def ask_redis(settings: Settings, ask: Callable[[Database], Awaitable[_Result]]) -> _Result:
    """Connect, and return the answer to one question."""
    if typed_rules():
        raise click.UsageError("--rules needs --events: Redis holds the monitor's own rules")

    async def connected() -> _Result:
        async with open_database(settings) as database:
            return await ask(database)

    return asyncio.run(connected())


def finish(output: bytes, warnings: Sequence[str]) -> None:
    """Print an answer. If there are warnings, repeat them on standard error and exit with 1."""
    click.echo(output, nl=False)
    for warning in dict.fromkeys(warnings):
        click.echo(f"warning: {warning}", err=True)
    if warnings:
        raise SystemExit(1)
