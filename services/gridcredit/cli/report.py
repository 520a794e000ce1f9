"""Print the report, as JSON or as a table."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from gridcredit.ledger.shares import binding_limit
from gridcredit.ledger.totals import COUNTS, Report, Totals
from gridcredit.tariff.money import format_cents

if TYPE_CHECKING:
    from rich.table import Table


def print_report(report: Report, as_json: bool, faults: Sequence[str] = ()) -> None:
    """Print the report on standard output. JSON carries any `faults`, for programs to see."""
    if as_json:
        click.echo(json.dumps(report.to_json() | ({"faults": faults} if faults else {}), indent=1))
    else:
        print_table(report_table(report))


def print_table(table: "Table") -> None:
    """Print a table at its full width: a figure that is cut short would be a wrong figure."""
    from rich.console import Console

    console = Console()
    console.width = max(console.width, Console(width=10_000).measure(table).maximum)
    console.print(table)


def report_table(report: Report) -> "Table":
    """Return the report as a table, with the customers who are short first."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    caption = f"Dollars. {report.rejected} rejected, {report.late} set aside as late"
    caption += f", {report.held} held." if report.held else "."
    table = Table(box=box.SIMPLE_HEAD, caption=caption, caption_justify="left", pad_edge=False)
    table.add_column("Customer", no_wrap=True)
    for title in ("External", "Virtual", "Other", "Operating", "Bidding", "Support", "Shortfall"):
        table.add_column(title, justify="right", no_wrap=True)
    table.add_column("Limit that binds", no_wrap=True)
    table.add_column("Gaps")
    for name, totals in sorted(report.customers.items(), key=lambda it: (-it[1].shortfall, it[0])):
        amounts = (format_cents(cents, grouped=True) for cents in _amounts(totals))
        counts = ((getattr(totals, gap), gap.replace("_", " ")) for gap in COUNTS)
        remarks = [f"{count} {gap}" for count, gap in counts if count]
        if totals.cts_reserve:
            remarks.append(f"CTS reserve of {format_cents(totals.cts_reserve, grouped=True)}")
        gaps = ", ".join(remarks)
        limit = binding_limit(totals)
        binds = f"{limit.name} {limit.percent}%" if limit.percent else f"{limit.name}: no credit"
        table.add_row(
            Text(name), *amounts, binds, gaps, style="bold red" if totals.shortfall else None
        )
    return table


def _amounts(totals: Totals) -> tuple[int, ...]:
    external, virtual = totals.components["external"], totals.components["virtual"]
    operating = totals.operating_requirement
    return (
        external,
        virtual,
        operating - external - virtual,
        operating,
        totals.bidding_requirement,
        totals.unsecured + totals.collateral,
        totals.shortfall,
    )
