"""`gridcredit outlook`."""

import click
from pydantic_core import to_json

from gridcredit.cli._book import Book, book_options
from gridcredit.cli.books import finish
from gridcredit.cli.options import json_option
from gridcredit.ledger.ahead import MOST_DAYS
from gridcredit.runtime.collector import collector_paused
from gridcredit.whatif.projection import USUAL_DAYS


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
@book_options()
def command(customers: tuple[str, ...], days: int, as_json: bool, book: Book) -> None:
    """Show who will be short, when and why, as the clock moves over the facts that are known.

    It covers every customer, unless some are named. Today is the day of the last `clock` event,
    or this machine's if there is none.
    """
    with collector_paused():
        answer = book.outlook(customers, days)
        output = to_json(answer.to_json(), indent=1) + b"\n" if as_json else answer.text().encode()
    finish(output, answer.warnings)
