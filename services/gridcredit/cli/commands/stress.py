"""`gridcredit stress`."""

import json
import time
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis, events_option, finish, replay_of
from gridcredit.cli.options import DAY, json_option, rules_option
from gridcredit.cli.price_files import warn
from gridcredit.cli.reading import nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.library.stressing import TOP_IN_TEXT, StressResult, scenario_of
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._past import read_past_day
from gridcredit.store.queries._status import read_status
from gridcredit.whatif import Scenario, StressRun


@click.command()
@click.argument("customers", nargs=-1)
@click.option(
    "--shock",
    "shocks",
    multiple=True,
    metavar="[LOCATION=]SIZE[%]",
    help="RT less DAM, as in 200, -50% or J=300. May be repeated.",
)
@click.option("--day", type=DAY, help="Use this past day's real spreads.")
@click.option(
    "--prices",
    "paths",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    help="NYISO's price files or folders for --day; else its prices events. May be repeated.",
)
@click.option(
    "--top",
    type=click.IntRange(0),
    metavar="N",
    help=f"List N positions of each customer; {TOP_IN_TEXT} in text.",
)
@json_option
@events_option
@nyiso_options
@rules_option
@server_options(kafka=False)
def command(
    customers: tuple[str, ...],
    shocks: tuple[str, ...],
    day: datetime | None,
    paths: tuple[Path, ...],
    top: int | None,
    as_json: bool,
    files: tuple[Path, ...],
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Show who would be short, and by how much, if open positions met other real-time prices.

    It covers every customer, unless some are named.
    """
    if bool(shocks) == bool(day) or (paths and not day):
        raise click.UsageError("give either --shock, or --day with or without --prices")
    chosen = scenario_of(shocks, day.date() if day else None, paths, warn)
    if files:
        answer = replay_of(files, rule_files, customers).stress_under(chosen, customers or None)
    else:
        answer = StressResult(ask_redis(settings, lambda it: _of_redis(chosen, customers, it)))
    if as_json:
        output = json.dumps(answer.to_json(top), indent=1) + "\n"
    else:
        output = answer.text(TOP_IN_TEXT if top is None else top)
    finish(output.encode(), answer.warnings)


async def _of_redis(
    chosen: Scenario | date, customers: Sequence[str], database: Database
) -> StressRun:
    status, ledgers = await read_status(database), Ledgers(database)
    scenario = await read_past_day(database, chosen) if isinstance(chosen, date) else chosen
    run, now = StressRun(scenario, status.faults()), time.time()
    for customer in dict.fromkeys(customers or status.report.customers):
        async with ledgers.view(customer, whole=False) as view:
            run.add(view.ledger, customer, (*view.warnings, *view.delays(now)))
    return run
