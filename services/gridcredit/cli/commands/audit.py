"""`gridcredit audit`."""

import json
import time
from collections.abc import Iterable, Sequence
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from typing import Any

import click

from gridcredit.audit.activity import Act, _files_taken, act_rows, acts_in, chosen, read_acts
from gridcredit.audit.book import book_rows
from gridcredit.audit.statements import days_asked, statement_rows
from gridcredit.bus.opening import open_bus
from gridcredit.cli._book import Book, book_options, recorded_option
from gridcredit.cli.books import ask_redis, finish
from gridcredit.cli.options import DAY, csv_option, json_option
from gridcredit.cli.reading import _BookFiles
from gridcredit.cli.report import print_table, report_table
from gridcredit.explain.history import parse_moment, refuse_future
from gridcredit.files.rulebook import load_rules
from gridcredit.files.safe_csv import Field, csv_bytes
from gridcredit.files.terminal import printable
from gridcredit.ledger import UnknownCustomer
from gridcredit.ledger.totals import Report
from gridcredit.library.applying import _messages_not_set_aside
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._status import NO_STATE, read_status
from gridcredit.tariff.calendar import local_text


@click.group()
def command() -> None:
    """Show the whole book at a past time, the daily closing statements, or who did what."""


@command.command()
@click.option("--at", required=True, type=parse_moment, metavar="TIME", help="A past time.")
@recorded_option
@json_option
@csv_option
@book_options(kafka=True)
def book(at: datetime, recorded: bool, as_json: bool, as_csv: bool, book: Book) -> None:
    """Print every customer's figures as of a time. Without an offset it is New York's."""
    refuse_future(at, datetime.now(UTC))
    found, warnings = book.at(at, recorded)
    if not (as_json or as_csv):
        click.echo(f"As of {local_text(at)}")
        table = report_table(Report(found))
        table.caption = "Dollars."
        print_table(table)
        return finish(b"", warnings)
    whole = {"at": local_text(at), "customers": Report(found).to_json()["customers"]}
    return _print(whole, book_rows(found, at), (), as_json, as_csv, warnings)


@command.command()
@click.argument("customer", required=False)
@click.option("--from", "first", type=DAY, help="The first day; else the last.")
@click.option("--to", "last", type=DAY, help="The last day; else yesterday.")
@json_option
@csv_option
@book_options(kafka=True)
def statements(
    customer: str | None,
    first: datetime | None,
    last: datetime | None,
    as_json: bool,
    as_csv: bool,
    book: Book,
) -> None:
    """Print the closing statements of one customer, or of all."""
    days = days_asked(
        first.date() if first else None, last.date() if last else None, datetime.now(UTC)
    )
    found, warnings = book.statements(days, customer)
    if not found and NO_STATE not in warnings:
        warnings = [*warnings, f"no event had named {customer or 'a customer'} by {days[-1]}"]
    shown = [
        "day",
        "customer",
        "status",
        "requirement",
        "unsecured",
        "collateral",
        "shortfall",
        "note",
    ]
    whole = {"statements": [it.to_json() for it in found]}
    _print(whole, statement_rows(found), shown, as_json, as_csv, warnings)


@command.command()
@click.argument("customer", required=False)
@click.option("--from", "start", type=parse_moment, metavar="TIME", help="Else from the start.")
@click.option("--to", "end", type=parse_moment, metavar="TIME", help="Else until now.")
@json_option
@csv_option
@book_options(kafka=True, rules=False)
def activity(
    customer: str | None,
    start: datetime | None,
    end: datetime | None,
    as_json: bool,
    as_csv: bool,
    book: Book,
) -> None:
    """Print who did what, the newest first, about one customer or all."""
    if start and end and start > end:
        click.echo("warning: --from is after --to, so the period is empty", err=True)

    async def of_servers(database: Database) -> tuple[list[Act], list[str]]:
        status, acts = await read_status(database), await read_acts(database, customer)
        doubts = status.faults() + status.delays(time.time())
        async with AsyncExitStack() as stack:
            opening = open_bus(book.settings, create=False)
            uploads, warnings = await _files_taken(
                lambda: stack.enter_async_context(opening), customer
            )
        return acts + uploads, doubts + warnings

    if book.files:
        reader = _BookFiles(book.files)
        acts = acts_in(_messages_not_set_aside(reader, load_rules()))
        if customer and not reader._has_met(customer):
            click.echo(f"warning: {UnknownCustomer(customer)}", err=True)
        warnings = [f"lines that were rejected: {reader.rejected}"] if reader.rejected else []
    else:
        acts, warnings = ask_redis(book.settings, of_servers)
    acts = chosen(acts, customer, start, end)
    whole = {"acts": [it.model_dump(mode="json") for it in acts]}
    shown = ["time", "by", "action", "customer", "event", "retracted", "details"]
    _print(whole, act_rows(acts), shown, as_json, as_csv, warnings)


def _print(
    whole: dict[str, Any],
    rows: Iterable[Sequence[Field]],
    shown: Sequence[str],
    as_json: bool,
    as_csv: bool,
    warnings: Sequence[str],
) -> None:
    """The text has only the columns that are `shown`."""
    if as_json:
        text = json.dumps(whole | {"warnings": list(warnings)}, indent=1) + "\n"
        return finish(text.encode(), warnings)
    if as_csv:
        return finish(csv_bytes(rows), warnings)
    table = list(rows)
    columns = [[row[table[0].index(name)] for row in table] for name in shown]
    lines = ("  ".join(cells) for cells in zip(*map(_aligned, columns), strict=True))
    return finish(printable(lines).encode(), warnings)


def _aligned(column: Sequence[Field]) -> list[str]:
    texts = [it or "" if isinstance(it, str | None) else f"{it:,}" for it in column]
    is_text, width = all(isinstance(it, str | None) for it in column), max(map(len, texts))
    return [it.ljust(width) if is_text else it.rjust(width) for it in texts]
