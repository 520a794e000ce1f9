"""`gridcredit check`."""

import json
from pathlib import Path

import click

from gridcredit.cli.books import books_of, events_option, replay_of
from gridcredit.cli.options import json_option, rules_option
from gridcredit.cli.reading import EVENT_FILE, nyiso_options, stated_options
from gridcredit.cli.servers import server_options
from gridcredit.files.events import read_entries
from gridcredit.library.checking import CheckResult, proposals
from gridcredit.settings import Settings
from gridcredit.whatif import check

DOES_NOT_FIT = 3


@click.command()
@click.argument("customer")
@click.argument("bids", type=EVENT_FILE)
@json_option
@events_option
@nyiso_options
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

    BIDS is an MIS upload, or JSON Lines or a table whose bids need no type, id, time or customer.
    The exit status is 0 only if the bids fit, and 3 if they do not or might not.
    """
    batch = proposals(read_entries(bids, customer, stated_options()), customer, str(bids))
    if files:
        answer = replay_of(files, rule_files, [customer]).check(customer, batch)
    else:
        ledger, _, warnings = books_of(customer, settings, files, rule_files)
        answer = CheckResult(check(ledger, customer, batch, warnings))
    click.echo(json.dumps(answer.to_json(), indent=1) if as_json else str(answer))
    if not answer.fits:
        raise SystemExit(DOES_NOT_FIT)
