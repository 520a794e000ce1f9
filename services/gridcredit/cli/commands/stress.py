"""`gridcredit stress`."""

import json
import time
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis, events_option, finish, from_files
from gridcredit.cli.options import DAY, json_option, rules_option
from gridcredit.cli.servers import server_options
from gridcredit.settings import Settings
from gridcredit.store.connection import Database
from gridcredit.store.ledgers import Ledgers
from gridcredit.store.past import read_past_day
from gridcredit.store.status import read_status
from gridcredit.whatif import PastDay, Scenario, StressRun, read_shock, worst_first
from gridcredit.whatif.as_text import stress_text

_TOP_IN_TEXT = 3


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
    help=f"List N positions of each customer; {_TOP_IN_TEXT} in text.",
)
@json_option
@events_option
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
    chosen: Scenario | date = read_shock(shocks)
    if day:
        chosen = _in_price_files(day.date(), paths) if paths else day.date()
    if files:
        run = _of_files(chosen, customers, files, rule_files)
    else:
        run = ask_redis(settings, lambda database: _of_redis(chosen, customers, database))
    results, warnings = worst_first(run.results), run.all_warnings()
    if as_json:
        listed = [result.to_json(top) for result in results]
        answer = {"scenario": str(run.scenario), "warnings": warnings, "customers": listed}
        output = json.dumps(answer, indent=1) + "\n"
    else:
        output = stress_text(run.scenario, results, _TOP_IN_TEXT if top is None else top)
    finish(output.encode(), warnings)


def _in_price_files(day: date, paths: Sequence[Path]) -> PastDay:
    from gridcredit.files.prices.frame import read_prices

    history = read_prices(paths)
    for warning in history.warnings:
        click.echo(f"warning: {warning}", err=True)
    return PastDay(day, history.day(day))


def _of_files(
    chosen: Scenario | date,
    customers: Sequence[str],
    files: Sequence[Path],
    rule_files: Sequence[Path],
) -> StressRun:
    ledger, _, warnings = from_files(files, rule_files, customers)
    run = StressRun(
        PastDay.of(chosen, ledger.market) if isinstance(chosen, date) else chosen, warnings
    )
    for customer in dict.fromkeys(customers or ledger.books):
        run.add(ledger, customer)
    return run


async def _of_redis(
    chosen: Scenario | date, customers: Sequence[str], database: Database
) -> StressRun:
    status, ledgers = await read_status(database), Ledgers(database)
    scenario = await read_past_day(database, chosen) if isinstance(chosen, date) else chosen
    run, now = StressRun(scenario, status.faults()), time.time()
    for customer in dict.fromkeys(customers or status.report.customers):
        async with ledgers.view(customer) as view:
            run.add(view.ledger, customer, (*view.warnings, *view.delays(now)))
    return run
