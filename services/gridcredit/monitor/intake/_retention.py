"""Which closed days a partition keeps in memory, which only in Redis, and which only in the log.

A day that an event needs again comes back from wherever it is, so dropping it changes no figure.
"""

import logging
from collections.abc import Container, Iterable, Mapping, Sequence
from datetime import date, timedelta

from gridcredit.events._decoder import DecodedEvent
from gridcredit.ledger._outcome import KNOWN
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.monitor._phase import Lifecycle
from gridcredit.monitor.intake._intake import Intake
from gridcredit.monitor.intake._journal import Journal, OwnerDay
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk, Reread
from gridcredit.store.logs._reader import LogReader, events_with_ids, read_logs, restore

log = logging.getLogger(__name__)


class Retention:
    """A closed and settled day is archived, and deleted `history_days` of closed days later."""

    def __init__(
        self, number: int, lifecycle: Lifecycle, intake: Intake, journal: Journal, history_days: int
    ) -> None:
        self._number, self._lifecycle, self._progress = number, lifecycle, lifecycle.progress
        self._intake, self._journal, self._ledger = intake, journal, intake.ledger
        self._history = timedelta(history_days)
        self._swept: date | None = None
        self._being_reread: Reread | None = None
        self._asked_since: Reread | None = None
        self._restored: set[OwnerDay] = set()

    async def reopen_days(self, database: Database, lease: Lease) -> None:
        """Put back the archived days that accepted events need, and ask for the deleted ones.

        Call it before any commit.
        """
        intake = self._intake
        if not (intake.reopened or intake.retracted or intake.reopened_from):
            return
        self._ask_for_deleted_days()
        await self._find_retracted(LogReader(database, self._number, lease.commit))
        if wanted := self.archives_wanted():
            starts = dict.fromkeys(wanted, 0)
            self.reopen(await read_logs(database, self._number, starts, lease.commit))
        intake.retracted.clear()
        intake.reopened_from = None

    def archives_wanted(self) -> list[Log]:
        """Return the archived logs of the reopened days, with the market's of the same days."""
        wanted = self._intake.reopened
        wanted |= {(MARKET_OWNER, day) for _, day in wanted if day}
        logs = self._journal.logs().items() if wanted else ()
        return [log for log, is_live in logs if not is_live and (log.owner, log.day) in wanted]

    def reopen(self, stored: Mapping[Log, Sequence[Chunk]]) -> None:
        """Put archived days back into the ledger."""
        restore(self._ledger, self._journal.reopen(stored))

    async def _find_retracted(self, reader: LogReader) -> None:
        """Without one of its bids, a settled day may have a transaction that is not settled."""
        retracted = {owner: ids for owner, ids in self._intake.retracted.items() if owner}
        logs = self._journal.logs().items() if retracted else ()
        archived = [log for log, is_live in logs if not is_live and log.owner in retracted]
        async for each, chunks in reader.chunks(archived):
            if events_with_ids(each, chunks, retracted[each.owner]):
                self._intake.reopened.add((each.owner, each.day))

    def _ask_for_deleted_days(self) -> None:
        intake, through = self._intake, self._progress.forgotten_through
        if through is None:
            return
        asked = Reread(through=through)
        for owner, day in intake.reopened - self._restored:
            if owner and day and day <= through:
                asked.days.setdefault(owner, set()).add(day)
        for owner, ids in intake.retracted.items():
            if owner in self._journal.deleted or (owner and self._progress.untraced_through):
                asked.ids[owner] = set(ids)
        if intake.reopened_from and intake.reopened_from <= through:
            asked.all_from = intake.reopened_from
        if asked.days or asked.ids or asked.all_from:
            self._progress.reread = asked.joined(self._progress.reread)
            self._asked_since = asked.joined(self._asked_since)

    def begin_rereading(self) -> Reread:
        """Return what is asked for. No day is deleted until `finish_rereading`."""
        assert self._progress.reread
        self._being_reread, self._asked_since = self._progress.reread.model_copy(deep=True), None
        return self._being_reread

    def finish_rereading(
        self, found: Iterable[tuple[DecodedEvent, bytes]], *, is_whole: bool
    ) -> None:
        """Put back the events of the deleted days, as a log of each day's own."""
        assert self._being_reread
        for event, message in found:
            owner_day = owner_of(event), day_of(event)
            self._intake.reopened.add(owner_day)
            self._restored.add(owner_day)
            if self._ledger.add(event) is not KNOWN:
                self._journal.added[owner_day].append(message)
        if not is_whole:
            self._note_lost(self._being_reread.days)
        self._progress.reread, self._being_reread, self._swept = self._asked_since, None, None

    def _note_lost(self, days: Mapping[str, set[date]]) -> None:
        for customer, its in days.items():
            log.warning("the topics may lack events of %r on %s", customer, min(its))
            self._progress.lost_days.setdefault(customer, set()).update(its)

    def drop_closed_days(self, batch: Batch) -> None:
        """Archive and delete what is due."""
        intake, progress = self._intake, self._progress
        intake.closings.seal()
        through = intake.closings.droppable()
        if intake.reopened:
            intake.reopened.clear()
            self._restored.clear()
            self._swept = None
        if progress.lost_days:
            self._forget_settled_losses()
        if through is None or through == self._swept:
            return
        self._swept = through
        self._archive(batch, through)
        if self._being_reread:
            return
        if last := self._journal.forget(batch, through - self._history):
            progress.forgotten_through = max(last, progress.forgotten_through or last)

    def _forget_settled_losses(self) -> None:
        """A day that has a settlement again needs none of its lost events."""
        for customer, days in list(self._progress.lost_days.items()):
            if book := self._ledger.books.get(customer):
                days -= {day for owed in book.owed.values() for day in owed.settlements}
            if not days:
                del self._progress.lost_days[customer]

    def _archive(self, batch: Batch, through: date) -> None:
        self._ledger.sweep(through)
        kept: dict[str, Container[date]] = {MARKET_OWNER: self._ledger.market.days}
        kept |= {owner: book.days for owner, book in self._ledger.books.items()}
        dropped = [
            (owner, day)
            for owner, day in self._journal.live_days()
            if day <= through and day not in kept.get(owner, ())
        ]
        self._journal.archive(batch, dropped)
