"""Which closed days a partition keeps in memory, which only in Redis, and which not at all."""

from collections.abc import Container, Mapping, Sequence
from datetime import date, timedelta

from gridcredit.monitor._phase import Lifecycle
from gridcredit.monitor.intake._intake import Intake
from gridcredit.monitor.intake._journal import Journal
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._reader import read_logs, restore


class Retention:
    """A closed and settled day is archived, and deleted `history_days` of closed days later."""

    def __init__(
        self, number: int, lifecycle: Lifecycle, intake: Intake, journal: Journal, history_days: int
    ) -> None:
        self._number, self._lifecycle = number, lifecycle
        self._intake, self._journal, self._ledger = intake, journal, intake.ledger
        self._history = timedelta(history_days)
        self._swept: tuple[date, bool] | None = None
        """The last day that was swept, and whether the partition was live then."""

    async def reopen_archives(self, database: Database, lease: Lease) -> None:
        """Put back the archived days that accepted events need. Call it before any commit."""
        if wanted := self.archives_wanted():
            starts = dict.fromkeys(wanted, 0)
            self.reopen(await read_logs(database, self._number, starts, lease.commit))

    def archives_wanted(self) -> list[Log]:
        """Return the archived logs of the reopened days, with the market's of the same days."""
        wanted = self._intake.reopened
        if not wanted:
            return []
        wanted |= {(MARKET_OWNER, day) for _, day in wanted}
        logs = self._journal.logs().items()
        return [log for log, is_live in logs if not is_live and (log.owner, log.day) in wanted]

    def reopen(self, stored: Mapping[Log, Sequence[Chunk]]) -> None:
        """Put archived days back into the ledger."""
        restore(self._ledger, self._journal.reopen(stored))

    def drop_closed_days(self, batch: Batch, spared: Container[date] | None) -> None:
        """Archive and delete what is due. Delete no day that is `spared`, or with `None` none."""
        self._intake.closings.seal()
        through = self._intake.closings.droppable()
        if self._intake.reopened:
            self._intake.reopened.clear()
            self._swept = None
        if through is None or self._swept == (through, self._lifecycle.is_live):
            return
        self._swept = through, self._lifecycle.is_live
        self._archive(batch, through)
        if spared is None:
            return
        if last := self._journal.forget(batch, through - self._history, spared):
            progress = self._lifecycle.progress
            progress.forgotten_through = max(last, progress.forgotten_through or last)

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
