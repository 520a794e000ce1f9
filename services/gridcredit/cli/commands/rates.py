"""`gridcredit rates`: a month's table of rates from NYISO's price files."""

import json
from pathlib import Path

import click

from gridcredit.cli.options import rules_option
from gridcredit.cli.price_files import PriceFiles, price_file_arguments, warn
from gridcredit.cli.progress import progress


@click.command()
@price_file_arguments
@click.option("--month", required=True, metavar="YYYY-MM", help="The month that the rates are for.")
@rules_option
def command(files: PriceFiles, month: str, rule_files: tuple[Path, ...]) -> None:
    """Print a month's rates, from NYISO's price files, as one event.

    PATHS are day-ahead and real-time price files, zip archives, or folders of them. Warnings go
    to standard error.
    """
    from gridcredit.library.rates import work_out_rates

    event = work_out_rates(month, rule_files, files.read, progress("Working out rates", None), warn)
    click.echo(json.dumps(event, separators=(",", ":")))
