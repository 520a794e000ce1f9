"""Who will be short, when and why, if nothing comes but the days themselves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from typing_extensions import TypedDict

from gridcredit.errors import InputError
from gridcredit.events.figures import Dollars
from gridcredit.ledger import Ledger
from gridcredit.ledger.ahead import MOST_DAYS, DayAhead, Projector
from gridcredit.ledger.foreseen import Foreseen, ForeseenJson, cause_of, foreseen
from gridcredit.ledger.shares import LimitJson, binding_limit
from gridcredit.tariff.money import format_cents

USUAL_DAYS = 30


class DayJson(TypedDict):
    """A customer's figures from one day on."""

    day: str
    requirement: Dollars
    credit_support: Dollars
    shortfall: Dollars
    returnable: Dollars
    binding: LimitJson


class OutlookJson(TypedDict):
    """`amount` and `cause` are of the day `first_short`. `returnable` is spare on every day.

    `gaps` counts what is unpriced, incomplete or overdue today. `days` has today, and each later
    day on which a position moves.
    """

    customer: str
    first_short: str | None
    amount: Dollars | None
    cause: str | None
    greatest_shortfall: Dollars
    returnable: Dollars
    gaps: int
    warnings: list[str]
    changes: list[ForeseenJson]
    days: list[DayJson]


@dataclass(frozen=True)
class Outlook:
    """One customer's days, today first."""

    customer: str
    days: tuple[DayAhead, ...]
    changes: tuple[Foreseen, ...]
    warnings: tuple[str, ...] = ()

    @property
    def first_short(self) -> DayAhead | None:
        """The first day with a shortfall, which may be today."""
        return next((each for each in self.days if each.totals.shortfall), None)

    @property
    def cause(self) -> str | None:
        """Why the customer is short on that day."""
        if (short := self.first_short) is None:
            return None
        return "it is short already" if short is self.days[0] else cause_of(short, self.changes)

    @property
    def returnable(self) -> int:
        """The cents of collateral that are spare on every one of the days."""
        return min(each.totals.returnable for each in self.days)

    @property
    def gaps(self) -> int:
        """How many facts are lacking today, for want of which the requirement may be too low."""
        now = self.days[0].totals
        return now.unpriced + now.incomplete + now.overdue

    def to_json(self) -> OutlookJson:
        """Amounts are strings of two decimals, as in the report."""
        short = self.first_short
        return {
            "customer": self.customer,
            "first_short": short.day.isoformat() if short else None,
            "amount": format_cents(short.totals.shortfall) if short else None,
            "cause": self.cause,
            "greatest_shortfall": format_cents(max(it.totals.shortfall for it in self.days)),
            "returnable": format_cents(self.returnable),
            "gaps": self.gaps,
            "warnings": list(self.warnings),
            "changes": [change.to_json() for change in self.changes],
            "days": [_day_json(it) for it in self.days if it.moves or it is self.days[0]],
        }


def _day_json(ahead: DayAhead) -> DayJson:
    totals, binding = ahead.totals, binding_limit(ahead.totals)
    return {
        "day": ahead.day.isoformat(),
        "requirement": format_cents(totals.requirement),
        "credit_support": format_cents(totals.unsecured + totals.collateral),
        "shortfall": format_cents(totals.shortfall),
        "returnable": format_cents(totals.returnable),
        "binding": binding.to_json(),
    }


def outlook(
    ledger: Ledger,
    customer: str,
    days: int = USUAL_DAYS,
    today: date | None = None,
    warnings: Sequence[str] = (),
) -> Outlook:
    """Project today and the `days` after it. `today` counts only if no `clock` has come."""
    return _outlook(_projector(ledger, days, today), ledger, customer, days, warnings)


def outlooks(
    ledger: Ledger, customers: Iterable[str], days: int = USUAL_DAYS, today: date | None = None
) -> list[Outlook]:
    """As `outlook`, for several customers, whose common work is done once."""
    projector = _projector(ledger, days, today)
    return [_outlook(projector, ledger, customer, days, ()) for customer in customers]


def soonest_first(found: Iterable[Outlook]) -> list[Outlook]:
    """Rank customers by the day on which they are first short, and then by the amount."""

    def rank(it: Outlook) -> tuple[date, int, str]:
        short = it.first_short
        return (
            (short.day, -short.totals.shortfall, it.customer)
            if short
            else (date.max, 0, it.customer)
        )

    return sorted(found, key=rank)


def _projector(ledger: Ledger, days: int, today: date | None) -> Projector:
    if not 0 <= days <= MOST_DAYS:
        raise InputError(f"days: an outlook covers 0 to {MOST_DAYS} days, not {days}")
    if (first := ledger.market.today or today) is None:
        raise InputError("no clock event has given the date that the outlook would start from")
    ledger.reprice()
    return Projector(ledger.market, first)


def _outlook(
    projector: Projector, ledger: Ledger, customer: str, days: int, warnings: Sequence[str]
) -> Outlook:
    book = ledger.priced(customer)
    found = tuple(projector.days(book, projector.first + timedelta(days=days)))
    return Outlook(customer, found, tuple(foreseen(found, ledger.market.rules)), tuple(warnings))
