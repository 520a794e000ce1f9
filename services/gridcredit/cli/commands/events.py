"""`gridcredit events`."""

import asyncio
import json
import re
import sys
from collections.abc import Sequence
from datetime import datetime

import click

from gridcredit.admission._export import exported_lines
from gridcredit.bus.opening import open_bus
from gridcredit.cli.servers import server_options
from gridcredit.library.arguments import moment_of
from gridcredit.settings import Settings


@click.command()
@click.argument("named", metavar="[CUSTOMERS]...", nargs=-1)
@click.option("--customer", "customers", multiple=True, help="The same as naming it.")
@click.option("--from", "start", metavar="TIME", help="Only what was appended from this time on.")
@click.option("--to", "end", metavar="TIME", help="Only what was appended up to this time.")
@click.option("--market/--no-market", default=True, help="With the market's events, as is usual.")
@server_options(redis=False)
def command(
    named: tuple[str, ...],
    customers: tuple[str, ...],
    start: str | None,
    end: str | None,
    market: bool,
    settings: Settings,
) -> None:
    """Print a book's events and decisions as JSON Lines, in the order in which they came.

    Each line has its append time in `gridcredit_appended`. A `replay` of the whole export gives
    the book's figures. So does that of some customers' events with the market's, for those
    customers. A time with no offset is New York's, and a date is the start of that day.
    """
    since, until = moment_of(start), moment_of(end)
    if since and until and since > until:
        raise click.UsageError("--from is after --to")
    asyncio.run(_export(settings, [*named, *customers], since, until, market))


async def _export(
    settings: Settings,
    customers: Sequence[str],
    since: datetime | None,
    until: datetime | None,
    with_market: bool,
) -> None:
    unseen = {name: _pattern_of(name) for name in customers}
    async with open_bus(settings, create=False) as bus:
        async for line in exported_lines(bus, customers, since, until, with_market=with_market):
            sys.stdout.buffer.write(line + b"\n")
            if unseen:
                unseen = {name: it for name, it in unseen.items() if not it.search(line)}
    for name in unseen:
        click.echo(f"warning: no event in the period names {name!r}; letter case counts", err=True)


def _pattern_of(name: str) -> re.Pattern[bytes]:
    """A producer may write a name's accents as they are, or as escapes."""
    spellings = json.dumps(name), json.dumps(name, ensure_ascii=False)
    return re.compile(b"|".join(re.escape(it.encode(errors="replace")) for it in spellings))
