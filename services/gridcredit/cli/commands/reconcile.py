"""`gridcredit reconcile`."""

import json
from datetime import datetime
from pathlib import Path

import click

from gridcredit.cli._book import Book, book_options
from gridcredit.cli.books import finish
from gridcredit.cli.options import EXISTING_FILE, csv_option, json_option
from gridcredit.explain.history import parse_moment
from gridcredit.files.safe_csv import csv_bytes
from gridcredit.files.text import read_bytes
from gridcredit.library.iso_statement import read_statement

DIFFERS = 3


@click.command()
@click.argument("statement", type=EXISTING_FILE)
@click.option("--at", type=parse_moment, metavar="TIME", help="The statement's time; else now.")
@click.option("--check", is_flag=True, help=f"Exit with {DIFFERS} if any row differs.")
@csv_option
@json_option
@book_options(kafka=True)
def command(
    statement: Path, at: datetime | None, check: bool, as_csv: bool, as_json: bool, book: Book
) -> None:
    """Compare the ISO's figures with ours, rank the differences, and point to likely causes.

    STATEMENT is a CSV or Excel table of customer, component and amount, and optionally of day,
    position and at. That layout is ours, not NYISO's.
    """
    answer = book.reconcile(read_statement(read_bytes(statement), str(statement), at))
    text = json.dumps(answer.to_json(), indent=1) + "\n" if as_json else answer.text()
    finish(csv_bytes(answer.rows()) if as_csv and not as_json else text.encode(), answer.warnings)
    if check and answer.differences:
        raise SystemExit(DIFFERS)
