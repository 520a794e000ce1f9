"""`gridcredit held`."""

import asyncio
import json
from collections.abc import Sequence

import click

from gridcredit.bus.opening import open_bus
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import json_option
from gridcredit.cli.retracting import offer, planned, yes_option
from gridcredit.cli.servers import server_options
from gridcredit.cli.signing import signature_options
from gridcredit.errors import InputError, StateError
from gridcredit.files.terminal import printable
from gridcredit.recovery.dead_letters import is_letter_id, release_letters
from gridcredit.settings import Settings
from gridcredit.store import actions
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.layout._records import SetAside, instant
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.tariff.calendar import local_text
from gridcredit.whatif.retracting import Plan, Search, whose

_ids_argument = click.argument("ids", nargs=-1)
_late_option = click.option("--late", is_flag=True, help="Every late event that is listed.")


class _ListsByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        names_none = not args or (args[0][:1] == "-" and args[0] not in ctx.help_option_names)
        return super().parse_args(ctx, ["list", *args] if names_none else args)


@click.group(cls=_ListsByDefault)
def command() -> None:
    """List the events that are held or late, or deal with them. With no command, it lists.

    An ID is a digest from the list, or an event's id.
    """
    start_logging()


@command.command("list")
@server_options()
@json_option
def list_(settings: Settings, as_json: bool) -> None:
    """Print each event that waits for an analyst, oldest first."""
    entries = asyncio.run(_waiting(settings))
    if as_json:
        click.echo(json.dumps([actions.entry_json(each) for each in entries], indent=1))
        return
    for it in entries:
        when = local_text(instant(it.appended).replace(microsecond=0))
        what = f"{it.type} {it.event} of {whose(it.owner or '')}"
        what = what if it.event else f"{it.count:,} more, which `gridcredit dead-letters list` has"
        lines = f"{it.digest}  {when}  {it.reason}  {what}", f"  {it.cause}", f"  {it.preview}"
        click.echo(printable(lines), nl=False)
    advice = " Use `gridcredit held release`, `retract` or `dismiss`." if entries else ""
    click.echo(f"Held or late: {len(entries)}.{advice}", err=True)


@command.command()
@_ids_argument
@_late_option
@signature_options()
@server_options()
def release(
    ids: tuple[str, ...], late: bool, signed: actions.Signature, settings: Settings
) -> None:
    """Have events counted after all. An ID may also be that of a late dead letter."""

    async def run() -> int:
        waiting = await _waiting(settings)
        own = {name for it in waiting for name in (it.digest, it.event)}
        letters = [id for id in ids if id not in own and is_letter_id(id, settings.prefix)]
        others = [id for id in ids if id not in letters]
        entries = _chosen(waiting, others, late=late) if others or late or not letters else []
        entries = [each for each in entries if each.event or each.digest in ids]
        async with open_bus(settings, create=False) as bus:
            count = await release_letters(bus, letters, signed) if letters else 0
            await actions.release_entries(bus, entries, signed)
        return count + len(entries)

    click.echo(f"Events released: {asyncio.run(run())}.")


@command.command()
@_ids_argument
@_late_option
@signature_options()
@server_options()
def dismiss(
    ids: tuple[str, ...], late: bool, signed: actions.Signature, settings: Settings
) -> None:
    """Leave events uncounted, and take them off the list. Others with their ids still count."""

    async def run() -> int:
        entries = _chosen(await _waiting(settings), ids, late=late)
        async with open_bus(settings, create=False) as bus:
            await actions.dismiss_entries(bus, entries, signed)
        return len(entries)

    click.echo(f"Events dismissed: {asyncio.run(run())}.")


@command.command()
@click.argument("ids", nargs=-1, required=True)
@signature_options(needs_reason=True)
@yes_option
@json_option
@server_options()
def retract(
    ids: tuple[str, ...], signed: actions.Signature, yes: bool, as_json: bool, settings: Settings
) -> None:
    """Take back one owner's events, with all that share their ids, as `gridcredit retract` does."""

    async def plan() -> Plan:
        entries = _chosen(await _waiting(settings), ids, late=False)
        if not all(each.event for each in entries):
            raise InputError("messages that are not listed one by one can only be dismissed")
        [owner, *others] = {each.owner for each in entries}
        if others:
            raise InputError("retract one customer's events at a time, or the market's")
        async with open_database(settings) as database:
            return await planned(database, Search([it.event or "" for it in entries], owner))

    offer(asyncio.run(plan()), settings, signed, yes=yes, as_json=as_json)


async def _waiting(settings: Settings) -> list[SetAside]:
    async with open_database(settings) as database:
        if not await database.partitions():
            raise StateError(f"{database.name} holds no figures under {database.prefix!r}")
        return [each for each in await read_set_aside(database) if each.reason != "rejected"]


def _chosen(waiting: Sequence[SetAside], ids: Sequence[str], *, late: bool) -> list[SetAside]:
    if not (ids or late):
        raise click.UsageError("give the IDs that `gridcredit held` lists, or --late")
    digests = {each.digest for each in waiting if late and each.reason == "late"}
    for id in ids:
        found = [each.digest for each in waiting if id in (each.digest, each.event)]
        if not found:
            raise InputError(f"no held or late event has the id {id!r}; see `gridcredit held`")
        if len(found) > 1:
            raise InputError(f"several events have the id {id!r}; choose from {', '.join(found)}")
        digests.update(found)
    return [each for each in waiting if each.digest in digests]
