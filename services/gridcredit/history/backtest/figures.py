"""How a backtest's figures are written, and what each table is called."""

from calendar import month_name
from collections.abc import Sequence
from fractions import Fraction

from gridcredit.history.backtest.result import Day, Result, Tally, side_by_side
from gridcredit.history.groups import Key
from gridcredit.locations import ZONE_NAMES
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.charts import ChartName
from gridcredit.tariff.money import format_cents, to_cents

TITLES = {"ipd": "Imports", "epd": "Exports", "vsg": "Virtual supply", "vlg": "Virtual load"}
UNITS = {"ipd": "bus-hours", "epd": "bus-hours", "vsg": "zone-hours", "vlg": "zone-hours"}
COLUMNS = ("Above rate", "Share", "Uncovered $/MW", "Mean rate")
DAY_COLUMNS = ("Day", "Hours above", "Uncovered $/MW", "Worst hour", "Group", "Spread", "Rate")
LEGEND = (
    "Each month's rates are made from earlier hours only. Uncovered dollars add up the spread "
    "above the rate, for 1 MW held at every location in every hour. History is the number of "
    "earlier months in which a group has hours, for the group with fewest."
)


def percent(share: Fraction | None) -> str:
    """Write a share to a tenth of a percent."""
    if share is None:
        return "–"
    whole, tenths = divmod(to_cents(share * 10), 10)
    return f"{whole}.{tenths}%"


def dollars(cents: Fraction | int | None, *, grouped: bool = True) -> str:
    """Write cents as dollars."""
    return "–" if cents is None else format_cents(to_cents(Fraction(cents, 100)), grouped=grouped)


def months(count: int) -> str:
    """Write a length of history."""
    return "none" if not count else "1 month" if count == 1 else f"{count} months"


def month_title(month: str) -> str:
    """Write `2025-01` as `January 2025`."""
    return f"{month_name[int(month[5:])]} {month[:4]}"


def cells(tally: Tally) -> list[str]:
    """Return a tally under `COLUMNS`."""
    if not tally.hours:
        return [f"{tally.unrated:,} with no rate" if tally.unrated else "–", "–", "–", "–"]
    above = f"{tally.exceeded:,} of {tally.hours:,}"
    return [above, percent(tally.share), dollars(tally.uncovered), dollars(tally.mean_rate)]


def day_cells(day: Day) -> list[str]:
    """Return a day under `DAY_COLUMNS`."""
    worst = day.worst
    place = ZONE_NAMES.get(worst.location, worst.location)
    return [
        str(day.day),
        f"{day.exceeded:,}",
        dollars(day.uncovered),
        f"HB{worst.hour.astimezone(NEW_YORK):%H} {place}",
        worst.key.group,
        dollars(worst.spread),
        dollars(worst.rate),
    ]


def worst_groups(results: Sequence[Result], table: ChartName) -> list[tuple[Key, list[Tally]]]:
    """Return a table's groups, beginning with the one that left most uncovered."""
    groups = side_by_side(result.groups[table] for result in results)
    return sorted(groups.items(), key=lambda item: -max(tally.uncovered for tally in item[1]))
