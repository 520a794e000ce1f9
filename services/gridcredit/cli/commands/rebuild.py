"""`gridcredit rebuild`."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from gridcredit.bus.opening import open_bus
from gridcredit.cli.history_days import history_days_option
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import replace_option, rules_option
from gridcredit.cli.progress import progress
from gridcredit.cli.servers import server_options
from gridcredit.files.rulebook import load_rules
from gridcredit.files.terminal import printable
from gridcredit.ledger.totals import Report, Totals
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.rebuild import rebuild
from gridcredit.settings import Settings
from gridcredit.store._short_log import Loss, find_losses
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import read_status
from gridcredit.tariff.money import format_cents


@click.command()
@server_options(alone=True, mends=True)
@rules_option
@replace_option
@click.option("--force", is_flag=True, help="Go on even if events that the state has are lost.")
@history_days_option
def command(
    settings: Settings,
    rule_files: tuple[Path, ...],
    replace: bool,
    history_days: int,
    force: bool = False,
) -> None:
    """Make the state in Redis again from Kafka or a folder's log, sending no alert or call.

    Stop the monitors first. It refuses, and changes nothing, if retention has removed any message
    that it needs, or if the log lacks any that the state has counted.
    """
    start_logging(level=logging.WARNING)
    options = MonitorOptions(load_rules(rule_files), history_days=history_days, announces=False)
    read = asyncio.run(_rebuild(settings, options, replace, force))
    click.echo(f"Rebuilt the state under {settings.prefix!r} from {read} messages.")


async def _rebuild(settings: Settings, options: MonitorOptions, replace: bool, force: bool) -> int:
    async with open_database(settings) as database, open_bus(settings, create=False) as bus:
        losses, before = list[Loss](), Report({})
        with suppress(ValueError):  # A damaged state cannot say what it had.
            if force and (losses := await find_losses(bus, database)):
                before = (await read_status(database)).report
        with progress("Rebuilding", 1) as advance:
            read = await rebuild(
                bus, database, options, replace=replace, force=force, advance=advance
            )
        if losses:
            lines = [f"Lost: {loss.describe(bus.prefix)}." for loss in losses]
            lines += _changes(before, (await read_status(database)).report)
            click.echo(printable(lines), nl=False)
        return read


def _changes(before: Report, after: Report) -> Iterator[str]:
    """Name the customers whose figures have moved, so that their events can be sent again."""
    for name, old in sorted(before.customers.items()):
        new = after.customers.get(name)
        if new is None:
            yield f"{name} had {_figures(old)}, and is no longer in the book."
        elif new != old:
            yield f"{name} had {_figures(old)}, and now has {_figures(new)}."


def _figures(totals: Totals) -> str:
    requirement = format_cents(totals.requirement, grouped=True)
    support = format_cents(totals.unsecured + totals.collateral, grouped=True)
    return f"a requirement of ${requirement} against ${support}"
