"""The job that gives a partition's closing statements to their topic, and takes any that it lacks.

It runs once the partition is live, and again whenever a day ends. A fault of the topic holds up
nothing else, since Redis keeps the statements meanwhile.
"""

import logging
from collections.abc import Mapping
from datetime import date, datetime

from gridcredit.bus import _STATEMENTS, Bus, owned_by
from gridcredit.errors import StateError, Unavailable
from gridcredit.ledger.market import Market
from gridcredit.monitor._phase import Lifecycle
from gridcredit.monitor.intake._intake import Messages
from gridcredit.store._short_log import is_still_at
from gridcredit.store._statement_log import (
    LoggedStatement,
    StatementJoiner,
    key_of,
    publish_statement,
)
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import LastRead, compact_json, instant
from gridcredit.store.queries._statements import (
    Closed,
    add_to_statement,
    delete_statement,
    read_closed_days,
)
from gridcredit.tariff.calendar import local_day
from gridcredit.watch.alerts._clock import is_live

log = logging.getLogger(__name__)

_RETRY_MS = 60_000


class _Round:
    """One reading of the topic to its end."""

    def __init__(self, last_read: LastRead | None) -> None:
        self.last_read = last_read
        self.offset = last_read.offset + 1 if last_read else 0
        self.joiner = StatementJoiner()
        self.logged: set[tuple[date, int]] = set()
        """The day and the `recorded` of each statement that was found, or sent."""


class StatementSync:
    """Of two statements of one day, that which was recorded later in the day holds."""

    def __init__(self, number: int, lifecycle: Lifecycle, market: Market) -> None:
        self._number, self._lifecycle, self._market = number, lifecycle, market
        self._progress = lifecycle.progress
        self._round: _Round | None = None
        self._done_on: tuple[date, date | None] | None = None
        self._not_before = 0
        self._fault = ""
        self._deleted: list[date] = []
        self._added: dict[date, tuple[Closed, dict[str, str]]] = {}

    def is_due(self) -> bool:
        if not self._lifecycle.is_live or self._progress.recorded < self._not_before:
            return False
        return self._done_on != self._dates()

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        """Read one part of the topic, or send one statement."""
        try:
            await self._work(bus, database)
        except (StateError, Unavailable) as error:
            self._not_before = self._progress.recorded + _RETRY_MS
            if str(error) != self._fault:
                log.warning("closing statements are kept only in Redis for now: %s", error)
            self._fault = str(error)
        return {}

    def write(self, batch: Batch) -> None:
        """Store what the last slice took from the topic."""
        progress = self._progress
        progress.statements_through = min(progress.statements_through, progress.recorded)
        for day in self._deleted:
            delete_statement(batch, day)
        for day, (closed, entries) in self._added.items():
            add_to_statement(batch, day, closed, entries)
        self._deleted, self._added = [], {}

    def _dates(self) -> tuple[date, date | None]:
        return local_day(instant(self._progress.recorded)), self._market.today

    async def _work(self, bus: Bus, database: Database) -> None:
        first, end = (await bus.bounds([_STATEMENTS]))[_STATEMENTS]
        round = self._round = self._round or await self._begin(bus, first, end)
        stored = await read_closed_days(database, self._number)
        if (start := max(round.offset, first)) < end:
            messages, round.offset = await bus.read_part(_STATEMENTS, start, end)
            others = {key_of(n, bus.partitions) for n in range(bus.partitions) if n != self._number}
            for logged in round.joiner.whole_ones(it for it in messages if it.key not in others):
                self._take(logged, stored, bus.partitions)
                round.logged.add((logged.day, logged.closed.recorded))
            if messages:
                round.last_read = LastRead.of(messages[-1])
        elif not await self._send_one(bus, database, stored, round):
            times = (closed.recorded for closed in stored.values())
            self._progress.statements_through = max(times, default=0)
            self._progress.statements_read = round.last_read
            self._round, self._done_on, self._fault = None, self._dates(), ""

    async def _begin(self, bus: Bus, first: int, end: int) -> _Round:
        """A topic that has lost what was last read is read from its start, and filled again."""
        progress = self._progress
        if last := progress.statements_read:
            is_held = first <= last.offset < end
            if not (is_held and await is_still_at(bus, _STATEMENTS, last)):
                progress.statements_read, progress.statements_through = None, 0
        return _Round(progress.statements_read)

    def _take(self, logged: LoggedStatement, stored: dict[date, Closed], partitions: int) -> None:
        day, closed, known = logged.day, logged.closed, stored.get(logged.day)
        if logged.withdrawn:
            if known and known.recorded == closed.recorded:
                self._delete(day, stored)
            return
        if logged.partitions != partitions:  # The topics have grown, and customers have moved.
            if known and not known.lacks_some:
                return
            closed = closed.model_copy(update={"lacks_some": True})
        elif known and known.recorded >= closed.recorded:
            return
        elif known:
            self._delete(day, stored)
        owns = owned_by(self._number, partitions)
        entries = {name: compact_json(it) for name, it in logged.customers.items() if owns(name)}
        if day in self._added:
            entries |= self._added[day][1]
        stored[day], self._added[day] = closed, (closed, entries)

    def _delete(self, day: date, stored: dict[date, Closed]) -> None:
        del stored[day]
        self._added.pop(day, None)
        self._deleted.append(day)

    async def _send_one(
        self, bus: Bus, database: Database, stored: Mapping[date, Closed], round: _Round
    ) -> bool:
        """Tell whether there was anything to send."""
        now = instant(self._progress.recorded)
        for day, closed in sorted(stored.items()):
            head = LoggedStatement(
                day=day, partition=self._number, partitions=bus.partitions, closed=closed
            )
            is_over = day < local_day(now)
            if not is_over and self._is_time_trusted(now):
                await bus.send([head.model_copy(update={"withdrawn": True}).message()])
                self._deleted.append(day)
                return True
            is_new = closed.recorded > self._progress.statements_through
            if is_over and is_new and (day, closed.recorded) not in round.logged:
                await publish_statement(bus, database, head)
                round.logged.add((day, closed.recorded))
                return True
        return False

    def _is_time_trusted(self, now: datetime) -> bool:
        """A machine whose clock is behind must withdraw nothing."""
        if self._market.today is None:
            return bool(self._progress.set_back)
        return is_live(self._market.today, now) and self._market.today <= local_day(now)
