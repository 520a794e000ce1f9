"""`gridcredit held`."""

import json
from typing import Any

import click

from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.books import ask_redis
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import json_option
from gridcredit.cli.retracting import _retract, _retraction_options
from gridcredit.cli.servers import server_options
from gridcredit.errors import InputError
from gridcredit.files.terminal import printable
from gridcredit.office._retractions import TypedRetraction
from gridcredit.office._set_aside import entry_json, held_or_late, with_ids
from gridcredit.settings import Settings
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.layout._records import instant
from gridcredit.tariff.calendar import local_text
from gridcredit.whatif.retracting import whose


class _ListsByDefault(ActionGroup):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        names_none = not args or (args[0][:1] == "-" and args[0] not in ctx.help_option_names)
        return super().parse_args(ctx, ["list", *args] if names_none else args)


@click.group(cls=_ListsByDefault, words=("held",))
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
    entries = ask_redis(settings, held_or_late)
    if as_json:
        click.echo(json.dumps([entry_json(each) for each in entries], indent=1))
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
@click.argument("ids", nargs=-1, required=True)
@_retraction_options
@server_options()
def retract(ids: tuple[str, ...], by: str, reason: str, settings: Settings, **manner: Any) -> None:
    """Take back one owner's events, with all that share their ids, as `gridcredit retract` does."""
    entries = with_ids(ask_redis(settings, held_or_late), ids, late=False)
    if not all(each.event for each in entries):
        raise InputError("messages that are not listed one by one can only be dismissed")
    [owner, *others] = {each.owner for each in entries}
    if others:
        raise InputError("retract one customer's events at a time, or the market's")
    events = [each.event or "" for each in entries]
    request = TypedRetraction(
        events=events, customer=owner or None, market=owner == MARKET_OWNER, by=by, reason=reason
    )
    _retract(request, settings, **manner)
