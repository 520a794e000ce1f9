"""`gridcredit stress`."""

import json
from datetime import datetime
from pathlib import Path

import click

from gridcredit.cli._book import Book, book_options
from gridcredit.cli.books import finish
from gridcredit.cli.options import DAY, json_option
from gridcredit.cli.price_files import warn
from gridcredit.library.stressing import TOP_IN_TEXT, scenario_of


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
@book_options()
def command(
    customers: tuple[str, ...],
    shocks: tuple[str, ...],
    day: datetime | None,
    paths: tuple[Path, ...],
    top: int | None,
    as_json: bool,
    book: Book,
) -> None:
    """Show who would be short, and by how much, if open positions met other real-time prices.

    It covers every customer, unless some are named.
    """
    if bool(shocks) == bool(day) or (paths and not day):
        raise click.UsageError("give either --shock, or --day with or without --prices")
    chosen = scenario_of(shocks, day.date() if day else None, paths, warn)
    answer = book.stress(customers, chosen)
    if as_json:
        output = json.dumps(answer.to_json(top), indent=1) + "\n"
    else:
        output = answer.text(TOP_IN_TEXT if top is None else top)
    finish(output.encode(), answer.warnings)
