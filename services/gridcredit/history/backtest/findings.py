"""Say in words what stands out in a backtest."""

from collections import defaultdict

from gridcredit.files.prices.wording import some
from gridcredit.history.backtest.figures import UNITS, dollars, month_title, months, percent
from gridcredit.history.backtest.result import THIN_MONTHS, Result, Tally
from gridcredit.tariff.charts import ChartName

_MONTHS_NAMED = 3

Finding = tuple[str, str]
"""A headline, and the figures behind it."""


def findings(result: Result) -> list[Finding]:
    """Return the months that went worst, and what limits the test."""
    by_month: dict[str, dict[ChartName, Tally]] = defaultdict(dict)
    for table, tallies in result.months.items():
        for month, tally in tallies.items():
            by_month[month][table] = tally
    rated = [month for month in by_month if any(t.hours for t in by_month[month].values())]
    over = [month for month in rated if any(t.far_over for t in by_month[month].values())]
    over.sort(key=lambda month: -sum(tally.uncovered for tally in by_month[month].values()))
    found = [_month(month, by_month[month]) for month in over[:_MONTHS_NAMED]]
    if rest := sorted(over[_MONTHS_NAMED:]):
        found.append(("Other months in which a table was far over.", f"{some(rest, 12)}."))
    if rated and not over:
        headline = "No month was far over."
        found.append((headline, "No table's rates were exceeded 1.5 times as often as expected."))
    if thin := [month for month in rated if any(t.thin for t in by_month[month].values())]:
        found.append(
            (
                f"The history is thin in {len(thin)} of {len(rated)} months tested.",
                f"Their rates rest on under {THIN_MONTHS} months of a group's own hours. They may "
                "say little of how rates from a longer history would do.",
            )
        )
    unrated = {month: sum(t.unrated for t in by_month[month].values()) for month in by_month}
    if lacking := sorted(month for month in unrated if unrated[month]):
        found.append(
            (
                f"Hours in {some(lacking, 6)} had no rate.",
                "Their groups had no earlier hours. They count as neither covered nor uncovered.",
            )
        )
    return found


def _month(month: str, tables: dict[ChartName, Tally]) -> Finding:
    rated = {table: tally for table, tally in tables.items() if tally.hours}
    over = {table: tally for table, tally in rated.items() if tally.far_over}
    expected = " or ".join(dict.fromkeys(percent(tally.expected) for tally in over.values()))
    history = min(tally.history_months for tally in over.values())
    thin = (
        f", on only {months(history)} of history for that season" if history < THIN_MONTHS else ""
    )
    counts = "; ".join(
        f"{table.upper()} in {tally.exceeded:,} of {tally.hours:,} {UNITS[table]} "
        f"({percent(tally.share)})"
        for table, tally in rated.items()
    )
    uncovered = dollars(sum(tally.uncovered for tally in rated.values()))
    return (
        f"{month_title(month)}: {', '.join(map(str.upper, over))} exceeded in far more than "
        f"{expected} of hours{thin}.",
        f"Spreads were above the rate for {counts}. "
        f"In all, that left ${uncovered} uncovered per MW.",
    )
