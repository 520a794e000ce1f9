"""`gridcredit rates`: a month's table of rates from NYISO's price files."""

import json
from datetime import UTC, datetime
from pathlib import Path

import click

from gridcredit.cli.options import rules_option
from gridcredit.cli.progress import progress
from gridcredit.history.prices import read_prices
from gridcredit.history.rates import first_day_of, rate_table
from gridcredit.rulebook import load_rules


@click.command()
@click.argument("paths", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--month", required=True, metavar="YYYY-MM", help="The month that the rates are for.")
@rules_option
def command(paths: tuple[Path, ...], month: str, rule_files: tuple[Path, ...]) -> None:
    """Print a month's rates, from NYISO's price files, as one event.

    PATHS are hourly day-ahead (damlbmp) and real-time (rtlbmp) files, monthly zip archives, or
    folders of them. Warnings go to standard error.
    """
    first_day_of(month)  # Refuses a mistyped month before the long read.
    rules = load_rules(rule_files)
    with progress("Reading prices", 1) as advance:
        history = read_prices(paths, advance)
    _warn(history.warnings)
    with progress("Working out rates", None):
        table = rate_table(history, month, rules)
    _warn(table.warnings)
    click.echo(json.dumps(table.event(datetime.now(UTC)), separators=(",", ":")))


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
