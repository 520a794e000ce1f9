"""`gridcredit reconcile`."""

import json
import time
from datetime import datetime
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis, events_option, finish, replay_of
from gridcredit.cli.options import EXISTING_FILE, json_option, rules_option
from gridcredit.cli.reading import nyiso_options
from gridcredit.cli.servers import server_options
from gridcredit.explain.history import parse_moment
from gridcredit.files.safe_csv import csv_bytes
from gridcredit.files.text import read_bytes
from gridcredit.library.iso_statement import read_statement
from gridcredit.library.reconciling import Reconciliation
from gridcredit.library.reconciling_stored import reconcile_stored
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._ledgers import Ledgers
from gridcredit.store.queries._status import read_status

DIFFERS = 3


@click.command()
@click.argument("statement", type=EXISTING_FILE)
@click.option("--at", type=parse_moment, metavar="TIME", help="The statement's time; else now.")
@click.option("--check", is_flag=True, help=f"Exit with {DIFFERS} if any row differs.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, not a table.")
@json_option
@events_option
@nyiso_options
@rules_option
@server_options(kafka=False)
def command(
    statement: Path,
    at: datetime | None,
    check: bool,
    as_csv: bool,
    as_json: bool,
    files: tuple[Path, ...],
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Compare the ISO's figures with ours, rank the differences, and point to likely causes.

    STATEMENT is a CSV or Excel table of customer, component and amount, and optionally of day,
    position and at. That layout is ours, not NYISO's.
    """
    rows = read_statement(read_bytes(statement), str(statement), at)

    async def of_redis(database: Database) -> Reconciliation:
        found, status = Reconciliation(rows), await read_status(database)
        found.warnings += status.faults() + status.delays(time.time())
        await reconcile_stored(found, database, Ledgers(database))
        return found

    if files:
        past = any(row.at for row in rows)
        answer = replay_of(files, rule_files, (), past).reconcile_rows(rows)
    else:
        answer = ask_redis(settings, of_redis)
    text = json.dumps(answer.to_json(), indent=1) + "\n" if as_json else answer.text()
    finish(csv_bytes(answer.rows()) if as_csv and not as_json else text.encode(), answer.warnings)
    if check and answer.differences:
        raise SystemExit(DIFFERS)
