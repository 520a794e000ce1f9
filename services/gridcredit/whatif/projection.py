"""Who will be short, when and why, if nothing comes but the days themselves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any, NamedTuple

from gridcredit.errors import InputError
from gridcredit.events._answers import Cents, Written, answer, as_json
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.ahead import MOST_DAYS, DayAhead, Projector
from gridcredit.ledger.foreseen import Foreseen, ForeseenJson, cause_of, foreseen
from gridcredit.ledger.shares import binding_limit
from gridcredit.whatif.standing import ShownLimit

USUAL_DAYS = 30


class _Day(NamedTuple):
    """A customer's figures from one day on."""

    day: date
    requirement: Cents
    credit_support: Cents
    shortfall: Cents
    returnable: Cents
    binding: ShownLimit


@answer(
    "customer, _short_on as first_short, _short_by as amount, cause, greatest_shortfall, "
    "returnable, gaps, warnings, changes, _moving_days as days"
)
@dataclass(frozen=True)
class Outlook:
    """One customer's days, today first. Its JSON has only the later days on which a position moves.

    `amount` and `cause` are of the day `first_short`. `returnable` is spare on every day. `gaps`
    counts what is unpriced, incomplete or overdue today.
    """

    customer: str
    days: tuple[DayAhead, ...]
    changes: tuple[Annotated[Foreseen, Written(ForeseenJson, Foreseen.to_json)], ...]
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
    def returnable(self) -> Cents:
        """The cents of collateral that are spare on every one of the days."""
        return min(each.totals.returnable for each in self.days)

    @property
    def gaps(self) -> int:
        """How many facts are lacking today, for want of which the requirement may be too low."""
        now = self.days[0].totals
        return now.unpriced + now.incomplete + now.overdue

    @property
    def greatest_shortfall(self) -> Cents:
        return max(each.totals.shortfall for each in self.days)

    @property
    def _short_on(self) -> date | None:
        return short.day if (short := self.first_short) else None

    @property
    def _short_by(self) -> Cents | None:
        return short.totals.shortfall if (short := self.first_short) else None

    @property
    def _moving_days(self) -> list[_Day]:
        return [_day(it.day, it.totals) for it in self.days if it.moves or it is self.days[0]]

    def to_json(self) -> dict[str, Any]:
        """Amounts are strings of two decimals, as in the report."""
        return as_json(self)


def _day(day: date, totals: Totals) -> _Day:
    support, binding = totals.unsecured + totals.collateral, binding_limit(totals)
    return _Day(day, totals.requirement, support, totals.shortfall, totals.returnable, binding)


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
    return sorted(
        found, key=lambda it: (it._short_on or date.max, -(it._short_by or 0), it.customer)
    )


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
