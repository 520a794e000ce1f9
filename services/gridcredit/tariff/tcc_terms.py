"""What the formulas of 26.4.2.4 read: a TCC, and the auctions that price it."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple, Protocol

from gridcredit.tariff.calendar import month_of, month_start
from gridcredit.tariff.periods import last_day, period_start, shift
from gridcredit.tariff.tcc_formulas import Zones

Term = Literal["two_year", "one_year", "six_month", "one_month"]
MONTHS: dict[Term, int] = {"two_year": 24, "one_year": 12, "six_month": 6, "one_month": 1}


def term_name(term: Term) -> str:
    """Write a term as the tariff does: `six-month`."""
    return term.replace("_", "-")


def term_end(first_month: str, term: Term) -> date:
    """Return the last day of a term."""
    return last_day(shift(first_month, MONTHS[term] - 1))


def auction_due(term: Term, today: date) -> str:
    """Return the latest auction of a term that must be over, since what it sells has begun."""
    return month_of(today) if term == "one_month" else period_start(month_of(today))


def sub_auction(term: Term, auction: str) -> str:
    """Name a Sub-Auction, or a monthly auction."""
    return f"the {term_name(term)} auction of {auction}"


class Tcc(NamedTuple):
    """A TCC that was bought or sold. An auction goes by the first month that it sells."""

    term: Term
    first_month: str
    auction: str
    zones: Zones
    mw: Decimal
    price: Decimal
    """$/MW: its own round's clearing price for the term, or its fixed price."""
    fixed: bool
    sold: bool
    paid: Mapping[int, date]
    """The day on which the ISO had received all of the payment for year 1, and for year 2."""

    def last_months(self, count: int) -> str:
        """Return the month in which the last `count` months of its life begin."""
        return shift(self.first_month, MONTHS[self.term] - count)

    def is_in_last(self, count: int, today: date) -> bool:
        """Tell whether its last `count` months have begun."""
        return today >= month_start(self.last_months(count))

    def is_paid(self, year: int, today: date) -> bool:
        """Tell whether a year has been paid for."""
        return year in self.paid and self.paid[year] <= today


class ClearingPrice(NamedTuple):
    """A path's price in $/MW, or the proxy that the ISO assigned for want of one."""

    price: Decimal
    proxy: bool


class Auctions(Protocol):
    """The Sub-Auctions whose final round is complete today, and their prices for one path."""

    def is_complete(self, term: Term, auction: str) -> bool: ...
    def latest(self, term: Term) -> str | None: ...
    def final_price(self, term: Term, auction: str) -> ClearingPrice | None: ...
