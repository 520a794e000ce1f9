"""5.11.3 and Manual 3.5.4: the price that a load shift is paid at, day by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from gridcredit.capacity.amounts import KW_PER_MW, ZERO, Location, Month, Quantity, indexed
from gridcredit.capacity.rules import LoadShifting
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import PERIOD_MONTHS, add_months, days_in, month_of
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Price:
    """What a month's UCAP cleared at, and the rebate on it. `strip` is $/kW for all six months.

    `auction` is the day on which the month's Monthly Auction was held.
    """

    month: Month
    location: Location
    spot: Quantity | None = None
    monthly: Quantity | None = None
    strip: Quantity | None = None
    rebate: Quantity = ZERO
    auction: date | None = None

    def __post_init__(self) -> None:
        if self.auction is not None and self.auction >= self.month:
            raise InputError(f"the auction for {month_of(self.month)} must be held before it")


def auction_days(prices: Sequence[Price]) -> dict[date, date]:
    """Return the day of each month's Monthly Auction, where it is given."""
    days = sorted({(each.month, each.auction) for each in prices if each.auction})
    indexed(days, lambda it: month_of(it[0]), "auction days")
    return dict(days)


def shift_rate(price: Price, rules: LoadShifting, work: Working) -> Fraction:
    """Return the $/kW-month that shifted load is paid at, after the rebate."""
    title = f"{price.location} price for {month_of(price.month)}"
    if rules.priced_at == "spot":
        if price.spot is None:
            raise InputError(f"the spot {title} is missing")
        section, rate, source = "5.11.3", price.spot, f"spot {show(price.spot)}"
    elif price.monthly is not None:
        section, rate, source = "Manual 3.5.4", price.monthly, f"monthly {show(price.monthly)}"
    elif price.strip is not None:
        section, rate = "Manual 3.5.4", price.strip / PERIOD_MONTHS
        source = f"no monthly price, so strip {show(price.strip)} / {PERIOD_MONTHS}"
    else:
        raise InputError(f"the monthly {title} is missing, and so is the strip price")
    if price.rebate > rate:
        raise InputError(f"the rebate is over the {title}; both are in $/kW-month")
    work.step(section, title, f"{source} − rebate {show(price.rebate)}", rate - price.rebate)
    return rate - price.rebate


def days_left(day: date) -> int:
    """Return the days from this one to the end of its month, both counted."""
    return (add_months(day, 1) - day).days


def prorated(title: str, mw: Fraction, rate: Fraction, day: date, work: Working) -> Fraction:
    """Return the dollars for UCAP from a day to the end of its month."""
    days, length = days_left(day), days_in(day)
    dollars = mw * KW_PER_MW * rate * days / length
    formula = f"{show(mw)} MW × 1,000 × {show(rate)} × {days} / {length} days from {day}"
    work.step("5.11.3", title, formula, dollars)
    return dollars
