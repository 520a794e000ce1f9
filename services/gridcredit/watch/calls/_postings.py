"""A call waits while the figures are midway through a DAM posting or a load of history."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from gridcredit.events.corrections import HistoryLoad
from gridcredit.ledger import Ledger
from gridcredit.ledger.book import Book
from gridcredit.watch._state import AlertAndCallState
from gridcredit.watch.policy import CLOCK_TOLERANCE

_TIMER = "half_posted:"
_CACHED_FOR = timedelta(seconds=1)


class PostingInProgress:
    """Each wait ends by itself, since a posting or a load may never be finished."""

    def __init__(self, ledger: Ledger, longest: timedelta) -> None:
        self._ledger = ledger
        self._longest = longest
        self._delayed_until: dict[str, datetime] = {}
        self._backlogs: dict[str, Mapping[str, int]] = {}
        """For each finished load, the ends of the topics just after it."""
        self._read: set[str] = set()
        """The ids of the finished loads whose every event has been read."""

    def loads(self, now: datetime) -> list[HistoryLoad]:
        """Return the loads that are recent enough to delay a call."""
        every = self._ledger.market.facts.all(HistoryLoad).values()
        return [it for it in every if -CLOCK_TOLERANCE <= now - it.time < self._longest]

    def is_loading(self, now: datetime) -> bool:
        """Tell whether a load's events are still coming."""
        return any(load.id not in self._read for load in self.loads(now))

    def note_offsets(self, read: Mapping[str, int], ends: Mapping[str, int], now: datetime) -> None:
        """Mark each finished load as read, once the consumer has passed its last event."""
        for load in self.loads(now):
            if load.finished:
                backlog = self._backlogs.setdefault(load.id, ends)
                if all(read.get(topic, 0) >= end for topic, end in backlog.items()):
                    self._read.add(load.id)

    def time_postings(self, standing: AlertAndCallState, book: Book | None, now: datetime) -> bool:
        """Run a timer for each half-posted day, and tell if any began or ended. It reads the book.

        The timers run whether or not the customer is short, so that a schedule which never comes
        does not delay every later call.
        """
        days = book.days.items() if book else ()
        wanted = {f"{_TIMER}{day}" for day, its in days if its.is_half_posted()}
        changed = wanted ^ {timer for timer in standing.since if timer.startswith(_TIMER)}
        for timer in sorted(changed):
            standing.held_since(timer, timer in wanted, now)
        return bool(changed)

    def delays_call(self, standing: AlertAndCallState, book: Book, now: datetime) -> bool:
        """Tell whether a customer's call must wait. A yes is cached, since it reads the book."""
        name = book.sums.customer
        if now < self._delayed_until.get(name, now):
            return True
        if is_midway := self._is_midway(standing, book, now):
            self._delayed_until[name] = now + _CACHED_FOR
        return is_midway

    def _is_midway(self, standing: AlertAndCallState, book: Book, now: datetime) -> bool:
        self.time_postings(standing, book, now)
        begun = (since for timer, since in standing.since.items() if timer.startswith(_TIMER))
        if any(now - since < self._longest for since in begun) or self.is_loading(now):
            return True
        # The settlements of the past may come in a load of their own.
        through = max((load.through for load in self.loads(now)), default=None)
        past = (its for day, its in book.days.items() if through and day <= through)
        return any(position.cents for day in past for position in day.positions())
