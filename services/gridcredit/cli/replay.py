"""`gridcredit replay`."""

from pathlib import Path

import click

from gridcredit.cli.options import json_option, rules_option
from gridcredit.cli.reading import files_argument, read_events
from gridcredit.cli.report import print_report
from gridcredit.ledger import Ledger
from gridcredit.ledger.totals import Report
from gridcredit.rulebook import load_rules


@click.command()
@files_argument
@rules_option
@json_option
def command(files: tuple[Path, ...], rule_files: tuple[Path, ...], as_json: bool) -> None:
    """Apply event files, with no server, and print the report.

    Each rejected line is named on standard error, the rest are applied, and the exit status is 1.
    """
    ledger = Ledger(load_rules(rule_files))
    skipped = read_events(files, lambda event, _: ledger.apply(event))
    print_report(Report(ledger.totals(), skipped.rejected, skipped.late), as_json)
    if skipped.rejected:
        raise SystemExit(1)
