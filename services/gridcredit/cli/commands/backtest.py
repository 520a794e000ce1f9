"""`gridcredit backtest`."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gridcredit.cli.options import EXISTING_FILE, json_option, rules_option
from gridcredit.cli.price_files import PriceFiles, price_file_arguments, warn
from gridcredit.cli.progress import progress
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, day_start

if TYPE_CHECKING:
    from gridcredit.history.backtest.result import Result
    from gridcredit.tariff.rules import RuleBook


@click.command()
@price_file_arguments
@click.option("--from", "first", metavar="YYYY-MM", help="The first month to test.")
@click.option("--to", "last", metavar="YYYY-MM", help="The last month to test.")
@rules_option
@click.option(
    "--against",
    multiple=True,
    type=EXISTING_FILE,
    help="A second rule set, laid over the shipped one, to show side by side. May be repeated.",
)
@click.option(
    "--throughout",
    is_flag=True,
    help="Apply each set's latest rules to every month, whatever their effective date.",
)
@click.option(
    "--worst",
    type=click.IntRange(1),
    default=5,
    show_default=True,
    help="How many of the worst days and groups to list.",
)
@click.option("--groups", "all_groups", is_flag=True, help="List every group.")
@click.option(
    "--html",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Also write a report with charts to this file.",
)
@json_option
def command(
    files: PriceFiles,
    first: str | None,
    last: str | None,
    rule_files: tuple[Path, ...],
    against: tuple[Path, ...],
    throughout: bool,
    worst: int,
    all_groups: bool,
    html: Path | None,
    as_json: bool,
) -> None:
    """Show how well each month's rates, made from earlier prices only, covered its spreads.

    PATHS are day-ahead and real-time price files, zip archives, or folders of them.
    """
    from gridcredit.files.rulebook import load_rules
    from gridcredit.history.backtest.as_json import result_json
    from gridcredit.history.backtest.run import Backtest
    from gridcredit.history.coverage import coverage_warnings
    from gridcredit.history.groups import SIGNS, between
    from gridcredit.history.rates import first_day_of

    span = [first_day_of(month) if month else None for month in (first, last)]
    sets = [rule_files, against] if against else [rule_files]
    books = [load_rules(paths) for paths in sets]
    if throughout:
        books = [
            replace(book, starts=book.starts[:1], rules=book.rules[-1:], overlaid_from=None)
            for book in books
        ]
    history = files.read()
    test = Backtest(history, *span)
    begins, until = test.months[0], add_months(test.months[-1], 1)
    charts = [book.on(begins).chart(name) for book in books for name in SIGNS]
    since = min(window.first_day(begins) for chart in charts for window in chart.windows)
    used = between(history.spreads, day_start(since), day_start(until))
    warnings = coverage_warnings(used, since, until) if used.height else []
    warnings += [text for book in books for text in _late_rules(book, begins)]
    warn(warnings)
    warnings = history.warnings + warnings
    with progress("Testing rates", len(books) * len(test.months)) as advance:
        results = [test.run(_name(book), book, advance) for book in books]
    if not results[0].tables:
        raise InputError(f"no hour from {begins} to {until - timedelta(days=1)} has both prices")
    if html:
        _write_page(html, results, warnings, worst)
    if as_json:
        report = {"rule_sets": [result_json(each, worst) for each in results], "warnings": warnings}
        click.echo(json.dumps(report, indent=1))
    else:
        _print(results, worst, all_groups)


def _name(book: "RuleBook") -> str:
    from gridcredit.files.rulebook import load_rules

    shipped = load_rules().names
    return " + ".join([name for name in book.names if name not in shipped] or shipped)


def _late_rules(book: "RuleBook", begins: date) -> list[str]:
    if book.overlaid_from is None or book.overlaid_from <= begins:
        return []
    return [
        f"{_name(book)!r} is in force only from {book.overlaid_from}, so earlier months are "
        "tested under the rules before it; --throughout applies it to them all"
    ]


def _write_page(path: Path, results: Sequence["Result"], warnings: list[str], worst: int) -> None:
    from gridcredit.history.backtest.page import report_page

    try:
        path.write_text(report_page(results, warnings, worst), "utf-8", "backslashreplace")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _print(results: Sequence["Result"], worst: int, all_groups: bool) -> None:
    from gridcredit.cli.report import print_table
    from gridcredit.history.backtest.as_text import report_parts

    for part in report_parts(results, worst, all_groups):
        if isinstance(part, str):
            click.echo(part)
        else:
            print_table(part)
