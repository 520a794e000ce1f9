"""What a monitor itself says on the market topic: today's date, and which days are closed.

A day closes once every customer has settled it and nothing has changed it for a while. The owner
of each partition notes that of its own days in Redis, and the owner of partition 0 closes the days
on which all the notes agree. A lost note only delays a closing.
"""

import logging
import time
from collections import Counter
from collections.abc import Callable, Container
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from pydantic import BaseModel

from gridcredit.bus import addressed
from gridcredit.events.market import Clock, ClosedThrough
from gridcredit.monitor.partition import Partition
from gridcredit.monitor.worker import Worker
from gridcredit.store.connecting._connection import Database
from gridcredit.tariff.calendar import NEW_YORK, day_start, local_day

log = logging.getLogger(__name__)

CLOSE_AFTER = timedelta(days=7)

_REVIEW_SECONDS = 30.0
_FRESH_REVIEWS = 4
_WARM_UP_REVIEWS = 20
"""After a start, what was kept waiting in files and feeds gets this long to come in."""


def clock_of(now: datetime, retracted: Container[str] = ()) -> Clock:
    """Return the event that gives an instant's date. Sending the same one twice does no harm.

    Its id is none of the `retracted`, as that of a date which a wrong clock once gave early.
    """
    today = local_day(now)
    id, attempt = f"clock-{today}", 1
    while id in retracted:
        attempt += 1
        id = f"clock-{today}-{attempt}"
    return Clock(type="clock", id=id, time=day_start(today), day=today)


class _Day(NamedTuple):
    events: int
    settled: bool | None
    """`None` if no customer has traded on it."""
    since: float
    """When those two were first seen as they are."""


class _Note(BaseModel):
    """One partition's days that are not closed."""

    made: float = 0
    closed: date | None = None
    days: dict[date, _Day] = {}


class Closer:
    """Call `review` every `seconds`. It may raise `Unavailable`."""

    def __init__(
        self,
        worker: Worker,
        database: Database,
        quiet: timedelta,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._quiet = quiet.total_seconds()
        self.seconds = max(min(_REVIEW_SECONDS, self._quiet / _WARM_UP_REVIEWS), 0.5)
        self._worker, self._database, self._clock = worker, database, clock
        self._began = clock()
        self._sent: tuple[date | None, float] = None, 0

    async def review(self) -> None:
        """Bring this monitor's notes up to date, and close what can be closed."""
        database, numbers = self._database, range(self._worker.bus.partitions)
        keys = [database.keys(number).start + "quiet" for number in numbers]
        with database.asking():
            stored = await database.redis.mget(keys)
            notes = [_Note.model_validate_json(text or "{}") for text in stored]
            for number, partition in list(self._worker.partitions.items()):
                progress = partition.progress
                if progress.has_read_all() and not progress.signals.blockage(self._clock()):
                    notes[number] = _noted(partition, notes[number], self._clock())
                    await database.redis.set(keys[number], notes[number].model_dump_json())
        now = self._clock()
        self._began = min(self._began, now)
        is_warm = now >= self._began + self.seconds * _WARM_UP_REVIEWS
        fresh = all(abs(now - note.made) <= self.seconds * _FRESH_REVIEWS for note in notes)
        if 0 in self._worker.partitions and fresh and is_warm:
            await self._close(_closable(notes, now - self._quiet), now)

    async def _close(self, day: date | None, now: float) -> None:
        if day is None or (day == self._sent[0] and 0 <= now - self._sent[1] < self._quiet):
            return
        event = ClosedThrough(
            type="closed_through",
            id=f"closed-{day}-{int(now)}",
            time=datetime.fromtimestamp(now, UTC),
            day=day,
        )
        await self._worker.bus.send([addressed(event, event.model_dump_json().encode())])
        self._sent = day, now
        log.info("closed the days through %s, which are settled and quiet", day)


def _noted(partition: Partition, before: _Note, now: float) -> _Note:
    closed = partition.ledger.market.closed
    reopened = (closed or date.min) < (before.closed or date.min)
    events = Counter[date]()
    for each, count in partition.journal.sizes().items():
        if each.day and each.day > (closed or date.min):
            events[each.day] += count
    days = {}
    for day, count in events.items():
        traded = [book.days[day] for book in partition.ledger.books.values() if day in book.days]
        seen = _Day(count, all(its.is_settled() for its in traded) if traded else None, now)
        known = seen if reopened else before.days.get(day, seen)
        days[day] = known if known[:2] == seen[:2] and known.since <= now else seen
    return _Note(made=now, closed=closed, days=days)


def _closable(notes: list[_Note], quiet_since: float) -> date | None:
    """Return the last settled day before the first that must stay open."""
    days = [pair for note in notes for pair in note.days.items()]
    waiting = [day for day, its in days if its.settled is False or its.since > quiet_since]
    first_open = min([datetime.fromtimestamp(quiet_since, NEW_YORK).date(), *waiting])
    closed = max(note.closed or date.min for note in notes)
    return max(
        (day for day, its in days if its.settled and closed < day < first_open), default=None
    )
