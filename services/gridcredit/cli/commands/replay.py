"""`gridcredit replay`."""

import gc
from pathlib import Path

import click

from gridcredit.cli._what_if import rules_asked
from gridcredit.cli.options import json_option, rules_option
from gridcredit.cli.reading import _FILE_OR_BOOK, _BookFiles, nyiso_options
from gridcredit.cli.report import print_report
from gridcredit.library.applying import apply_events


@click.command()
@click.argument("files", nargs=-1, required=True, type=_FILE_OR_BOOK)
@nyiso_options
@rules_option
@json_option
def command(files: tuple[Path, ...], rule_files: tuple[Path, ...], as_json: bool) -> None:
    """Apply event files or a book's folder, with no server, and print the report.

    Each rejected line is named on standard error, the rest are applied, and the exit status is 1.
    """
    gc.disable()  # All that is made is kept, so collecting would only cost time.
    applied = apply_events(_BookFiles(files), rules_asked(rule_files))
    print_report(applied.report(), as_json)
    gc.freeze()
    gc.enable()
    if applied.rejected:
        raise SystemExit(1)
