"""A backtest as one HTML file, which loads nothing and runs no script."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gridcredit.history.backtest import bars, figures
from gridcredit.history.backtest.findings import findings
from gridcredit.history.backtest.result import THIN_MONTHS, Result, side_by_side
from gridcredit.tariff.charts import ChartName


def report_page(results: Sequence[Result], warnings: Sequence[str], worst: int) -> str:
    """Return the report on one rule set, or on two side by side."""
    pages = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals.update(figures=figures, bars=bars, results=results, thin_months=THIN_MONTHS)
    sections = [_section(results, table) for table in results[0].tables]
    months = sorted({month for section in sections for month in section["months"]})
    return pages.get_template("report.html").render(
        span=" to ".join(dict.fromkeys(map(figures.month_title, (months[0], months[-1])))),
        findings=[findings(result) for result in results],
        sections=sections,
        warnings=warnings,
        worst=worst,
    )


def _section(results: Sequence[Result], table: ChartName) -> dict[str, Any]:
    months = side_by_side(result.months[table] for result in results)
    totals = [result.tables[table] for result in results]
    expected = [100 * (tally.expected or Fraction(0)) for tally in totals]
    return {
        "table": table,
        "totals": totals,
        "months": months,
        "groups": figures.worst_groups(results, table),
        "shares": bars.bar_chart(months, lambda t: 100 * (t.share or Fraction(0)), max(expected)),
        "uncovered": bars.bar_chart(months, lambda t: Fraction(t.uncovered, 100), Fraction(1)),
    }
