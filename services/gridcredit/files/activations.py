"""A user's table of reserve activations, by month (26.4.2.8)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from gridcredit.files.tables import read_table
from gridcredit.tariff.calendar import month_of

_ALIASES = {"day": ("date",), "activations": ("count", "reserve activations")}


def read_activations(paths: Iterable[Path]) -> dict[str, dict[date, int]]:
    """Return the counts of each month that has a row. A month with none needs one row of 0."""
    months: dict[str, dict[date, int]] = defaultdict(dict)
    for path in paths:
        for row in read_table(path, ("day", "activations"), aliases=_ALIASES):
            day, count = row.day("day"), row.whole("activations")
            if count < 0:
                raise row.error("activations", "must not be negative")
            if day in months[month_of(day)]:
                raise row.error("day", f"{day} has an earlier row; give each day's total once")
            months[month_of(day)][day] = count
    return months
