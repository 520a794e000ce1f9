"""5.11.2: what UCAP bought in the ISO's auctions costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from gridcredit.capacity.amounts import KW_PER_MW, Location, Month, Quantity, sums
from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Purchase:
    """An award for one month. A strip is six rows, each at its price per month.

    `held` is the auction's day, which tells apart the Monthly Auctions that sell one month.
    """

    lse: str
    month: Month
    auction: Literal["strip", "monthly", "spot"]
    location: Location
    ucap_mw: Quantity
    price: Quantity
    held: date | None = None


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
        title = f"{each.lse}: {each.location} {each.auction}, {month_of(each.month)}"
        work.step("5.11.2", title, f"{show(each.ucap_mw)} MW × 1,000 × {show(each.price)}", dollars)
        auction = f"{each.auction} of {each.held}" if each.held else each.auction
        amounts.append(((each.lse, each.month, auction), dollars))
    return [Cost(*key, to_cents(dollars)) for key, dollars in sums(amounts).items()]
