"""`gridcredit dead-letters`."""

import asyncio
import sys
from collections.abc import Collection

import click

from gridcredit.bus.opening import open_bus
from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.framing import unframed
from gridcredit.events.outputs import DeadLetter
from gridcredit.office._dead_letters import (
    original,
    read_dead_letters,
)
from gridcredit.settings import Settings


@click.group(cls=ActionGroup, words=("dead-letters",))
def command() -> None:
    """List the messages that were set aside, export them, send them again or dismiss them."""
    start_logging()


@command.command("list")
@server_options(redis=False)
@json_option
def list_(settings: Settings, as_json: bool) -> None:
    """Print each letter's id, time, reason and cause; with --json, one whole letter a line."""
    letters = [letter for letter, _ in asyncio.run(_read(settings, ()))]
    for letter in letters:
        line = f"{letter.id}  {letter.time:%Y-%m-%d %H:%M:%S %Z}  {letter.reason}: {letter.cause}"
        click.echo(letter.model_dump_json() if as_json else line)
    click.echo(f"{len(letters)} dead letters.", err=True)


@command.command()
@click.argument("ids", nargs=-1)
@server_options(redis=False)
def export(ids: tuple[str, ...], settings: Settings) -> None:
    """Print the original messages, all or those of IDS, one a line.

    Save them to a file, correct it, and give it to `gridcredit publish`.
    """
    for number, (letter, message) in enumerate(asyncio.run(_read(settings, ids)), 1):
        line = b" ".join(unframed(message).splitlines())
        click.echo(repr(line) if sys.stdout.isatty() else line)
        click.echo(f"line {number}: {letter.id}: {letter.cause}", err=True)


async def _read(settings: Settings, ids: Collection[str]) -> list[tuple[DeadLetter, bytes]]:
    async with open_bus(settings, create=False) as bus:
        return [(each, await original(bus, each)) for each in await read_dead_letters(bus, ids)]
