"""`gridcredit check`."""

import json
from collections.abc import Iterator
from pathlib import Path

import click

from gridcredit.cli.books import books_of, events_option
from gridcredit.cli.options import json_option, rules_option
from gridcredit.cli.reading import EVENT_FILE
from gridcredit.cli.servers import server_options
from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events import read_entries
from gridcredit.settings import Settings
from gridcredit.whatif import check, read_bid
from gridcredit.whatif.as_text import check_text
from gridcredit.whatif.bids import Proposal

DOES_NOT_FIT = 3


@click.command()
@click.argument("customer")
@click.argument("bids", type=EVENT_FILE)
@json_option
@events_option
@rules_option
@server_options(kafka=False)
def command(
    customer: str,
    bids: Path,
    as_json: bool,
    files: tuple[Path, ...],
    rule_files: tuple[Path, ...],
    settings: Settings,
) -> None:
    """Say whether a batch of bids would fit a customer's credit. Nothing is changed.

    BIDS is JSON Lines or a table, whose bids need no type, id, time or customer. The exit status
    is 0 only if the bids fit, and 3 if they do not or might not.
    """
    batch = list(_proposals(bids, customer))
    if not batch:
        raise InputError(f"{bids}: holds no bids")
    ledger, _, warnings = books_of(customer, settings, files, rule_files)
    answer = check(ledger, customer, batch, warnings)
    click.echo(json.dumps(answer.to_json(), indent=1) if as_json else check_text(answer).rstrip())
    if not answer.fits:
        raise SystemExit(DOES_NOT_FIT)


def _proposals(path: Path, customer: str) -> Iterator[Proposal]:
    for place, line, event, message in read_entries(path, bidder=customer):
        try:
            if isinstance(event, RejectedEvent):
                raise event
            yield read_bid(json.loads(message), customer)
        except RejectedEvent as error:
            raise InputError(f"{place}:{line}: {error}") from None
