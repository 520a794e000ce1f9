"""`gridcredit dead-letters`."""

import asyncio
import sys
from collections import Counter
from collections.abc import Collection

import click

from gridcredit.bus.opening import open_bus
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.cli.signing import signature_options
from gridcredit.events.framing import unframed
from gridcredit.events.outputs import DeadLetter
from gridcredit.recovery.dead_letters import (
    dismiss_letters,
    letters_of_cause,
    original,
    read_dead_letters,
    resend_letters,
)
from gridcredit.settings import Settings
from gridcredit.store.actions import Signature


@click.group()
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


@command.command()
@click.argument("ids", nargs=-1)
@click.option("--cause", help="In place of IDS: all that are `late`, or whose cause has this text.")
@signature_options()
@server_options(redis=False)
def resend(ids: tuple[str, ...], cause: str | None, signed: Signature, settings: Settings) -> None:
    """Send valid events again, to their own topic and key, and dismiss their letters.

    This mends a wrong topic, key or partition, or a late event once its day is open again.
    """
    if bool(ids) == bool(cause):
        raise click.UsageError("give the letters' ids, or --cause")

    async def run() -> int:
        async with open_bus(settings, create=False) as bus:
            chosen = [it.id for it in await letters_of_cause(bus, cause)] if cause else ids
            return await resend_letters(bus, chosen, signed)

    click.echo(f"Sent {asyncio.run(run())} events again.")


@command.command()
@click.argument("ids", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="All so far, the late ones too.")
@signature_options()
@server_options(redis=False)
def dismiss(ids: tuple[str, ...], everything: bool, signed: Signature, settings: Settings) -> None:
    """Leave messages uncounted, so that they no longer alert or fail `status --check`.

    Their letters stay on the topic.
    """
    if bool(ids) == everything:
        raise click.UsageError("give the letters' ids, or --all")

    async def run() -> list[DeadLetter]:
        async with open_bus(settings, create=False) as bus:
            return await dismiss_letters(bus, ids, signed)

    counts = Counter(letter.reason for letter in asyncio.run(run()))
    click.echo(f"Dismissed {counts['rejected']} rejected and {counts['late']} late messages.")


async def _read(settings: Settings, ids: Collection[str]) -> list[tuple[DeadLetter, bytes]]:
    async with open_bus(settings, create=False) as bus:
        return [(each, await original(bus, each)) for each in await read_dead_letters(bus, ids)]
