"""The events that bear on one customer, in an order in which they can be played again."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import NamedTuple, Self

from gridcredit.errors import GridcreditError, InputError
from gridcredit.events import Event
from gridcredit.events._rule_set import is_opening
from gridcredit.events.limits import FIRST_YEAR, LAST_YEAR
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.totals import unlike_stored
from gridcredit.tariff.calendar import NEW_YORK, local_text
from gridcredit.tariff.rules import RuleBook


class HistoryDeleted(GridcreditError):
    """A period that needs events which Redis has deleted, when the log cannot give them."""


class Entry(NamedTuple):
    """An event, and when it counts as having happened."""

    at: datetime
    event: Event
    commit: int = 0
    """Orders entries that were recorded in the same millisecond."""


@dataclass(frozen=True)
class History:
    """A customer's events and the market's, superseded ones too, and none that came late."""

    customer: str
    rules: RuleBook
    entries: Sequence[Entry]
    recorded: bool = False
    """Whether an entry is `at` the time that the monitor recorded it, or its event's own."""
    stored: Totals | None = None
    """The figures that all the entries should give."""
    warnings: Sequence[str] = ()

    def ledger_at(self, moment: datetime) -> Ledger:
        """Return a ledger with the entries up to and including a moment."""
        ledger = _opened(self.rules, self.entries, lambda name: name == self.customer)
        ledger.book(self.customer)
        for entry in self.entries:
            if entry.at <= moment:
                ledger.record(entry.event)
        ledger.reprice()
        return ledger

    def _under(self, what_if: RuleBook | None) -> Self:
        """Return it priced by other rules, under which it need not give the stored figures."""
        return replace(self, rules=what_if, stored=None) if what_if else self

    def known_end(self, start: datetime, end: datetime | None, now: datetime) -> datetime | None:
        """Return a period's end, brought back to the last time of which anything can be known."""
        latest = max([now, *(entry.at for entry in self.entries)])
        if start > latest:
            raise InputError("the period has not begun; `gridcredit outlook` shows the days ahead")
        return end and min(end, latest)

    def doubts(self, whole: Ledger | None = None) -> list[str]:
        """Return the warnings, with one more if all the entries do not give the stored figures.

        A ledger that has had them all saves playing them again.
        """
        if self.stored is None:
            return list(self.warnings)
        book = (whole or self.ledger_at(datetime.max.replace(tzinfo=UTC))).priced(self.customer)
        return [*self.warnings, *unlike_stored(self.customer, book.totals(), self.stored)]


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    """Sort entries by time. At one instant, bids come before what is said of them."""

    def order(entry: Entry) -> tuple[object, ...]:
        event = entry.event
        return entry.at, entry.commit, event.time, event.topic != "bids", event.type, event.id

    return sorted(entries, key=order)


def parse_moment(text: str) -> datetime:
    """Read an ISO 8601 date or time. Without an offset it is New York's; a date is its start."""
    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise InputError(f"{text!r} is not a time such as 2025-01-21T17:00") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{text!r} is not in the years {FIRST_YEAR} to {LAST_YEAR}")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=NEW_YORK)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"New York's clocks change at {text!r}; add -04:00 or -05:00")
    return moment.astimezone(UTC)


def refuse_future(at: datetime, now: datetime) -> None:
    """The figures of a time that has not come would only be today's under its date."""
    if at > now:
        raise InputError(f"{local_text(at)} has not come; the outlook shows the days ahead")


def books_at(
    moments: Iterable[datetime],
    entries: Iterable[Entry],
    rules: RuleBook,
    owns: Callable[[str], bool] = lambda _: True,
) -> Iterator[dict[str, Totals]]:
    """Yield the figures at each of some rising times, of the customers that were named by then."""
    waiting = sorted(entries, key=lambda it: it.at, reverse=True)
    ledger = _opened(rules, waiting, owns)
    for moment in moments:
        while waiting and waiting[-1].at <= moment:
            ledger.record(waiting.pop().event)
        yield ledger.totals()


def _opened(rules: RuleBook, entries: Iterable[Entry], owns: Callable[[str], bool]) -> Ledger:
    """Return a ledger as it was before any event, which is with its opening rules."""
    ledger = Ledger(rules, owns)
    for entry in entries:
        if is_opening(entry.event):
            ledger.record(entry.event)
    return ledger
