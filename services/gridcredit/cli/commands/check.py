"""`gridcredit check`."""

import json
from pathlib import Path

import click

from gridcredit.cli._book import Book, book_options
from gridcredit.cli.options import json_option
from gridcredit.cli.reading import EVENT_FILE, stated_options
from gridcredit.files.events import read_entries
from gridcredit.library.checking import proposals

DOES_NOT_FIT = 3


@click.command()
@click.argument("customer")
@click.argument("bids", type=EVENT_FILE)
@json_option
@book_options()
def command(customer: str, bids: Path, as_json: bool, book: Book) -> None:
    """Say whether a batch of bids would fit a customer's credit. Nothing is changed.

    BIDS is an MIS upload, or JSON Lines or a table whose bids need no type, id, time or customer.
    The exit status is 0 only if the bids fit, and 3 if they do not or might not.
    """
    batch = proposals(read_entries(bids, customer, stated_options()), customer, str(bids))
    answer = book.check(customer, batch)
    click.echo(json.dumps(answer.to_json(), indent=1) if as_json else str(answer))
    if not answer.fits:
        raise SystemExit(DOES_NOT_FIT)
