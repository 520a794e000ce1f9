"""`gridcredit outlook`."""

import time
from collections.abc import Sequence
from pathlib import Path

import click
from pydantic_core import to_json

from gridcredit.cli.books import ask_redis, events_option, finish, replay_of
from gridcredit.cli.options import json_option, rules_option
from gridcredit.cli.reading import nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.ledger.ahead import MOST_DAYS
from gridcredit.library.looking_ahead import OutlookResult, present_day
from gridcredit.runtime.collector import collector_paused
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._status import read_status
from gridcredit.whatif.projection import USUAL_DAYS, outlook


@click.command()
@click.argument("customers", nargs=-1)
@click.option(
    "--days",
    type=click.IntRange(0, MOST_DAYS),
    default=USUAL_DAYS,
    show_default=True,
    help="How many days after today to cover.",
)
@json_option
@events_option
@nyiso_options
@rules_option
@server_options(kafka=False)
def command(
    customers: tuple[str, ...],
    days: int,
    as_json: bool,
    files: tuple[Path, ...],
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Show who will be short, when and why, as the clock moves over the facts that are known.

    It covers every customer, unless some are named. Today is the day of the last `clock` event,
    or this machine's if there is none.
    """
    with collector_paused():
        if files:
            answer = replay_of(files, rule_files, customers).outlook(days, customers or None)
        else:
            answer = ask_redis(settings, lambda it: _of_redis(customers, days, it))
        output = to_json(answer.to_json(), indent=1) + b"\n" if as_json else answer.text().encode()
    finish(output, answer.warnings)


async def _of_redis(customers: Sequence[str], days: int, database: Database) -> OutlookResult:
    status, ledgers = await read_status(database), Ledgers(database, with_days=False)
    found, today, now = [], present_day(), time.time()
    for customer in dict.fromkeys(customers or status.report.customers):
        async with ledgers.view(customer, whole=False) as view:
            doubts = (*view.warnings, *view.delays(now))
            found.append(outlook(view.ledger, customer, days, today, doubts))
    return OutlookResult(found, days, today, status.faults())
