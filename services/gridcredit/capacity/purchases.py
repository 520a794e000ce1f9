"""5.11.2: what UCAP bought in the ISO's auctions costs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, NamedTuple

from gridcredit.capacity.amounts import KW_PER_MW, Location, Month, Quantity, sums
from gridcredit.capacity.periods import months_between, period_end, span
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, month_of, period_start
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Purchase:
    """An award for a month, or for each month through `last_month`, at a price per month.

    `held` is the auction's day, which tells apart the Monthly Auctions that sell one month.
    """

    lse: str
    month: Month
    auction: Literal["strip", "monthly", "spot"]
    location: Location
    ucap_mw: Quantity
    price: Quantity
    held: date | None = None
    last_month: Month | None = None

    def __post_init__(self) -> None:
        if self.last_month and not self.month <= self.last_month < period_end(self.month):
            raise InputError("last_month must be from month to the end of its Capability Period")
        if self.auction == "spot" and len(self.months()) > 1:
            raise InputError("a spot auction sells one month; leave last_month empty")

    def months(self) -> list[date]:
        return months_between(self.month, add_months(self.last_month or self.month, 1))


class Cost(NamedTuple):
    lse: str
    month: date
    auction: str
    amount_cents: int


def costs(purchases: Sequence[Purchase], work: Working) -> list[Cost]:
    """Return what each LSE owes each auction for each month, rounded once."""
    amounts = []
    for each in purchases:
        dollars = each.ucap_mw * KW_PER_MW * each.price
        formula = f"{show(each.ucap_mw)} MW × 1,000 × {show(each.price)}"
        auction = f"{each.auction} of {each.held}" if each.held else each.auction
        for month in each.months():
            title = f"{each.lse}: {each.location} {each.auction}, {month_of(month)}"
            work.step("5.11.2", title, formula, dollars)
            amounts.append(((each.lse, month, auction), dollars))
    _note_strips(purchases, work)
    return [Cost(*key, to_cents(dollars)) for key, dollars in sums(amounts).items()]


def _note_strips(purchases: Sequence[Purchase], work: Working) -> None:
    """A strip is the same MW in each month of a Capability Period. Warn of one that is not."""
    strips: dict[tuple[str, str, date], list[tuple[date, Fraction]]] = defaultdict(list)
    for each in purchases:
        if each.auction == "strip":
            key = each.lse, each.location, period_start(each.month)
            strips[key] += [(month, each.ucap_mw) for month in each.months()]
    for (lse, location, start), rows in strips.items():
        period, mw = months_between(start, period_end(start)), sums(rows)
        strip = f"{lse}'s {location} strip for {span(period)}"
        if missing := [month_of(month) for month in period if month not in mw]:
            work.gap(
                "incomplete",
                f"{strip} is missing {len(missing)} of its months, which are not charged: "
                f"{', '.join(missing)}; to give a strip in one row, add its last_month",
            )
        elif len(set(mw.values())) > 1:
            work.gap("conflict", f"{strip} has more MW in some months than in others")
