"""`gridcredit rebuild`."""

import asyncio
import logging
from pathlib import Path

import click

from gridcredit.bus.opening import open_bus
from gridcredit.cli.history_days import history_days_option
from gridcredit.cli.logs import start_logging
from gridcredit.cli.options import replace_option, rules_option
from gridcredit.cli.progress import progress
from gridcredit.cli.servers import server_options
from gridcredit.files.rulebook import load_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.rebuild import rebuild
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database


@click.command()
@server_options(alone=True)
@rules_option
@replace_option
@history_days_option
def command(
    settings: Settings, rule_files: tuple[Path, ...], replace: bool, history_days: int
) -> None:
    """Make the state in Redis again from Kafka or a folder's log, sending no alert or call.

    Stop the monitors first. It refuses, and changes nothing, if retention has removed any message
    that it needs.
    """
    start_logging(level=logging.WARNING)
    options = MonitorOptions(load_rules(rule_files), history_days=history_days, announces=False)
    read = asyncio.run(_rebuild(settings, options, replace))
    click.echo(f"Rebuilt the state under {settings.prefix!r} from {read} messages.")


async def _rebuild(settings: Settings, options: MonitorOptions, replace: bool) -> int:
    async with open_database(settings) as database, open_bus(settings, create=False) as bus:
        with progress("Rebuilding", 1) as advance:
            return await rebuild(bus, database, options, replace=replace, advance=advance)
