"""Figures that are midway through a DAM posting or a load of history. No call rests on them."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from gridcredit.events.corrections import HistoryLoad
from gridcredit.ledger import Ledger
from gridcredit.ledger.book import Book
from gridcredit.watch.policy import CLOCK_TOLERANCE
from gridcredit.watch.standing import Standing

_TIMER = "half_posted:"


class Flux:
    """Each wait ends by itself, since a posting or a load may never be finished."""

    def __init__(self, ledger: Ledger, longest: timedelta) -> None:
        self._ledger = ledger
        self._longest = longest
        self._backlogs: dict[str, Mapping[str, int]] = {}
        """For each finished load, the ends of the topics just after it."""
        self._read: set[str] = set()
        """The ids of the finished loads whose every event has been read."""

    def loads(self, now: datetime) -> list[HistoryLoad]:
        """Return the loads that were heard of lately."""
        every = self._ledger.market.facts.all(HistoryLoad).values()
        return [it for it in every if -CLOCK_TOLERANCE <= now - it.time < self._longest]

    def is_loading(self, now: datetime) -> bool:
        """Tell whether a load's events are still coming."""
        return any(load.id not in self._read for load in self.loads(now))

    def note_offsets(self, read: Mapping[str, int], ends: Mapping[str, int], now: datetime) -> None:
        """Take how far each topic has been read, and where it ends."""
        for load in self.loads(now):
            if load.finished:
                backlog = self._backlogs.setdefault(load.id, ends)
                if all(read.get(topic, 0) >= end for topic, end in backlog.items()):
                    self._read.add(load.id)

    def holds_for(self, standing: Standing, book: Book, now: datetime) -> bool:
        """Tell whether a customer's call must wait. It reads the whole book."""
        timers = [f"{_TIMER}{day}" for day, its in book.days.items() if its.is_half_posted()]
        stop_posting_timers(standing, but=timers)
        lasted = [standing.has_lasted(timer, True, self._longest, now) for timer in timers]
        if not all(lasted) or self.is_loading(now):
            return True
        # The settlements of the past may come in a load of their own.
        through = max((load.through for load in self.loads(now)), default=None)
        past = (its for day, its in book.days.items() if through and day <= through)
        return any(position.cents for day in past for position in day.positions())


def stop_posting_timers(standing: Standing, but: list[str] | None = None) -> None:
    """Forget since when days have been half posted."""
    for timer in [timer for timer in standing.since if timer.startswith(_TIMER)]:
        if timer not in (but or ()):
            del standing.since[timer]
