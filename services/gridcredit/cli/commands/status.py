"""`gridcredit status`."""

import asyncio
import time

import click

from gridcredit.cli.options import json_option
from gridcredit.cli.report import print_report
from gridcredit.cli.servers import server_options
from gridcredit.settings import Settings
from gridcredit.store.connection import open_database
from gridcredit.store.status import Status, read_status


@click.command()
@server_options(kafka=False)
@json_option
@click.option("--check", is_flag=True, help="Exit with 1 if there is any warning.")
def command(settings: Settings, as_json: bool, check: bool) -> None:
    """Print the report from Redis.

    Standard error warns of figures that are missing, out of date, or priced by mixed rules.
    """
    status = asyncio.run(_read(settings))
    print_report(status.report, as_json, status.faults())
    warnings = status.faults() + status.delays(time.time())
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    if check and warnings:
        raise SystemExit(1)


async def _read(settings: Settings) -> Status:
    async with open_database(settings) as database:
        return await read_status(database)
