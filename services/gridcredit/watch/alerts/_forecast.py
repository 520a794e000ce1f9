"""Find who is about to be short. Projecting a book is slow, so one step projects only a few."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from gridcredit.events.outputs import Alert
from gridcredit.ledger import Ledger
from gridcredit.ledger.ahead import Projector
from gridcredit.ledger.book import Book
from gridcredit.ledger.foreseen import cause_of, foreseen
from gridcredit.tariff.holidays import add_business_days
from gridcredit.tariff.money import dollars
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.policy import Policy

_KIND = "short_ahead"
_POSITIONS_A_DOSE = 60
_PAUSE_PER_POSITION = timedelta(milliseconds=250)
_EVERYONE_AGAIN = timedelta(minutes=15)
"""A market fact may bear only on a later day, and so change nobody's figures when it comes."""


class _Shortfall(NamedTuple):
    day: date
    cents: int
    cause: str


class ShortfallForecast:
    """Keeps each customer's first new or greater shortfall of the next few business days."""

    def __init__(self, ledger: Ledger, policy: Policy) -> None:
        self._ledger = ledger
        self._policy = policy
        self._found: dict[str, _Shortfall | None] = {}
        self._waiting: dict[str, None] = {}
        self._paused_until: dict[str, datetime] = {}
        self._swept: tuple[date | None, datetime] | None = None

    def note_changed(self, names: Iterable[str]) -> None:
        """Queue some books to be projected again."""
        self._waiting.update(dict.fromkeys(names))

    def refresh(self, now: datetime) -> list[str]:
        """Project some of the queued books, and return those that need a review."""
        books, today = self._ledger.books, self._ledger.market.today
        if not self._swept or self._swept[0] != today or now - self._swept[1] >= _EVERYONE_AGAIN:
            self._swept = today, now
            self.note_changed(sorted(books))
        projector = today and Projector(self._ledger.market, today)
        changed, left = [], _POSITIONS_A_DOSE
        for name in [name for name in self._waiting if self._paused_until.get(name, now) <= now]:
            if left <= 0:
                break
            del self._waiting[name]
            found = None
            if projector and name in books and (size := len(projector.dated(books[name]))):
                left -= size
                self._paused_until[name] = now + size * _PAUSE_PER_POSITION
                found = self._first_worse(projector, books[name])
            if name not in self._found or self._found[name] != found:
                self._found[name] = found
                changed.append(name)
        return changed

    def review(self, emitter: AlertEmitter) -> Iterator[Alert]:
        """Yield a customer's `short_ahead` alert. It stays as it is until the book is projected."""
        name = emitter.name
        if name in self._ledger.books and name not in self._found:
            return
        found = self._found.get(name) if name in self._ledger.books else None
        if found or _KIND in emitter.standing.alerts:
            days = [str(found.day)] if found else []
            yield from emitter.report_gaps(
                _KIND, len(days), days, partial(self._words, name, found)
            )

    def _first_worse(self, projector: Projector, book: Book) -> _Shortfall | None:
        rules, first = self._ledger.market.rules, projector.first
        last = add_business_days(first, self._policy.outlook_days, rules.on(first).holidays)
        days = list(projector.days(book, last))
        present = days[0].totals.shortfall
        least = present + self._policy.amend_dollars * 100 if present else 1
        worse = next((it for it in days if it.totals.shortfall >= least), None)
        if worse is None:
            return None
        cause = cause_of(worse, list(foreseen(days, rules)))
        return _Shortfall(worse.day, worse.totals.shortfall, cause)

    def _words(self, name: str, found: _Shortfall | None, _: Sequence[str]) -> str:
        if found:
            return f"{name} will be short by {dollars(found.cents)} on {found.day}: {found.cause}."
        days = self._policy.outlook_days
        return f"No further shortfall of {name} is foreseen in the next {days} business days."
