"""Compact a partition's old facts out of memory, and reload them before anything needs them."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from gridcredit.bus import Bus, Incoming
from gridcredit.errors import StateError, Unavailable
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events._rule_set import OPENING_ID, RuleSet
from gridcredit.events.accounts import Settlement
from gridcredit.events.auctions import AuctionClosed
from gridcredit.events.corrections import MarketRetraction, Retraction
from gridcredit.events.support import CollateralInstrument
from gridcredit.ledger._compaction import Carried, carry, compact
from gridcredit.ledger.ageing import marks_needed, old_events
from gridcredit.ledger.ledger import HOURLY_EVENTS, owner_of
from gridcredit.monitor.intake._intake import Intake, MarketMessage, Messages
from gridcredit.monitor.intake._journal import Journal
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._compacted import (
    CompactedLog,
    CompactionHead,
    digests,
    read_compacted,
    read_marks,
    stamp_of,
    write_compacted,
)
from gridcredit.store.logs._reader import events_in, read_logs, restore
from gridcredit.watch.anomalies._wires import LATELY

log = logging.getLogger(__name__)

_MARGIN = timedelta(days=35)
"""Facts stay this long after their last use, since most corrections come soon."""
_SLICE = 1000
"""No further owner is begun in a step that has read this many events."""
_TOPICS = Settlement.topic, Retraction.topic
"""Those of a customer's events that can need an old fact. A bid for an old auction needs none."""
_FEWEST = 50
"""A log with fewer events is not worth compacting."""


class LogChanged(Unavailable):
    """Redis has not what a partition wrote, so the partition must be loaded again."""

    def __init__(self, number: int) -> None:
        super().__init__(f"Redis has lost events of partition {number}; reloading")
        self.number = number


class FactCompactor:
    """The job that compacts each owner's facts once a month, and on the day after a reload."""

    def __init__(
        self,
        number: int,
        lease: Lease,
        intake: Intake,
        journal: Journal,
        stored: Mapping[str, CompactionHead | None],
    ) -> None:
        """Of the `stored` snapshots, those that were not loaded are `None`. They are deleted."""
        self.heads = {owner: head for owner, head in stored.items() if head}
        """The compacted snapshots that the ledger stands on."""
        self.waiting: list[str] = []
        """The owners that may be due."""
        self._number, self._lease, self._intake, self._journal = number, lease, intake, journal
        self._ledger = intake.ledger
        self._unwritten: dict[str, CompactedLog | None] = dict.fromkeys(
            stored.keys() - self.heads.keys()
        )
        self._cutoffs = {owner: head.basis for owner, head in self.heads.items()}
        """For each owner, the cut-off date that was last tried."""
        self._dates_planned: tuple[date | None, ...] = ()
        self._dates_checked: tuple[date | None, ...] = ()

    def plan(self) -> None:
        """Have every owner looked at, if the clock or the closing has moved."""
        if (dates := self._dates()) != self._dates_planned:
            self._dates_planned = dates
            self.waiting = [MARKET_OWNER, *sorted(self._ledger.books)] if all(dates) else []

    def is_due(self) -> bool:
        """It reads the logs, so all that the ledger holds must be stored."""
        if not self.waiting:
            return False
        return not (self._journal.added or self._intake.reopened or self._unwritten)

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        await self.advance(database)
        return {}

    async def advance(self, database: Database) -> int:
        """Compact some of the owners that are due. Return how many events that had it read."""
        if not self.is_due():
            return 0
        read = 0
        while self.waiting and read < _SLICE:
            owner = self.waiting[-1]
            cutoff, its = self._cutoff_of(owner), self._journal.undated(owner)
            has_moved = cutoff is not None and cutoff > self._cutoffs.get(owner, date.min)
            if cutoff and has_moved and its and self._journal.sizes()[its] >= _FEWEST:
                read += await self._compact(database, its, cutoff)
                self._cutoffs[owner] = cutoff
            self.waiting.pop()
        return read

    async def reload_for(
        self,
        database: Database,
        polled: Messages,
        market: Sequence[MarketMessage],
    ) -> None:
        """Bring back what some messages bear on. Call it before the ledger takes them."""
        if not self.heads:
            return
        events = [it for _, it in market if type(it) not in HOURLY_EVENTS and isinstance(it, Event)]
        for topic in _TOPICS:
            if messages := polled.get((topic, self._number)):
                events += self._events_of(messages)
        if events:
            await self._reload_for(database, events)

    async def _reload_for(self, database: Database, events: Sequence[Event]) -> None:
        owners, marks = set[str](), defaultdict[str, set[str]](set)
        market = self._ledger.market.facts
        for event in events:
            # Most of the market's retractions are of hourly prices, which no old fact bears on.
            undone = market.with_id(event.event) if isinstance(event, MarketRetraction) else []
            if undone or isinstance(event, Retraction) or self._is_old_wire(event):
                owners.add(owner_of(event))
            if self._may_change_rules(event):  # Other rules may look further back.
                owners.update(self.heads)
            for each in (it for it in (event, *undone) if isinstance(it, AuctionClosed)):
                for owner in self.heads:
                    marks[owner].update(marks_needed(self._ledger, each))
            marks[owner_of(event)].update(marks_needed(self._ledger, event))
        heads = {it: self.heads[it] for it in marks if marks[it] and it in self.heads}
        found = await read_marks(database, self._number, heads) if heads else {}
        for owner, stored in found.items():
            if stored is None or any(digest in stored for digest in digests(marks[owner])):
                owners.add(owner)
        for owner in sorted(owners & self.heads.keys()):
            await self._reload(database, owner)

    def _may_change_rules(self, event: Event) -> bool:
        if isinstance(event, MarketRetraction):
            return event.event in (OPENING_ID, *self._ledger.market.facts.all(RuleSet))
        return isinstance(event, RuleSet)

    def _is_old_wire(self, event: Event) -> bool:
        """Tell whether the watch will compare an event with statements that may be compacted."""
        if not (isinstance(event, CollateralInstrument) and event.kind == "cash"):
            return False
        head = self.heads.get(event.customer)
        return head is not None and event.time.date() <= head.basis + LATELY

    def _events_of(self, messages: Sequence[Incoming]) -> Iterator[Event]:
        """Yield the valid events among some messages whose customers are compacted."""
        for message in messages:
            if (message.key or b"").decode(errors="replace") in self.heads:
                with suppress(RejectedEvent):
                    yield parse_event(message.value or b"")

    async def reload_for_dates(self, database: Database) -> None:
        """Bring back what is read again, since a date was set back or an old day opened."""
        dates, reopened = self._dates(), self._intake.reopened
        if not self.heads or (dates == self._dates_checked and not reopened):
            return
        earliest = min(day or date.min for day in dates)
        owners = {owner for owner, head in self.heads.items() if earliest < head.basis}
        for owner, day in reopened:
            named = self.heads.keys() & ({owner, MARKET_OWNER} if day else {owner})
            owners.update(it for it in named if not day or day < self.heads[it].basis)
        for owner in sorted(owners):
            await self._reload(database, owner)
        self._dates_checked = dates

    def write(self, batch: Batch) -> None:
        """Store the new snapshots, and delete those that no longer hold."""
        while self._unwritten:
            write_compacted(batch, *self._unwritten.popitem())

    def _dates(self) -> tuple[date | None, date | None]:
        return self._ledger.market.today, self._intake.closings.droppable()

    def _cutoff_of(self, owner: str) -> date | None:
        """Return the first of a month that lies well before every day that is still read."""
        books = self._ledger.books
        if owner != MARKET_OWNER and owner not in books:
            return None
        held = [day for book in ([books[owner]] if owner else books.values()) for day in book.days]
        held += () if owner else self._ledger.market.days
        earliest = min(day or date.min for day in (*self._dates(), *held))
        return (earliest - _MARGIN).replace(day=1) if earliest > date.min else None

    async def _compact(self, database: Database, its: Log, cutoff: date) -> int:
        ledger, owner, earlier = self._ledger, its.owner, None
        if owner in self.heads:
            earlier = await read_compacted(database, self._number, its, ledger.market.rules)
            if earlier is None or earlier.head != self.heads[owner]:
                earlier = None
                await self._reload(database, owner)
        chunks = await self._read(database, its, earlier and earlier.head)
        messages = [*(earlier.kept if earlier else ()), *(m for c in chunks for m in c.messages)]
        events = events_in(its, Chunk(0, 0, messages))
        old, marks = old_events(ledger, events, cutoff)
        if old:
            head = CompactionHead(
                log=its.name,
                chunks=len(chunks) + (earlier.head.chunks if earlier else 0),
                events=self._journal.sizes()[its],
                last=chunks[-1].commit if chunks else self.heads[owner].last,
                made=self._lease.commit,
                basis=cutoff,
                stamp=stamp_of(ledger.market.rules),
                carried=compact(ledger, owner, old),
            )
            gone = set(map(id, old))
            kept = [it for it, event in zip(messages, events, strict=True) if id(event) not in gone]
            every = b"".join([earlier.marks if earlier else b"", *digests(marks)])
            self.heads[owner], self._unwritten[owner] = head, CompactedLog(head, kept, every)
        return len(events)

    async def _reload(self, database: Database, owner: str) -> None:
        its = self._journal.undated(owner)
        assert its
        chunks = await self._read(database, its, None)
        carry(self._ledger, owner, Carried())
        restore(self._ledger, [(its, chunks)])
        del self.heads[owner]
        self._cutoffs.pop(owner, None)
        self._unwritten[owner] = None
        log.info("loaded the old facts of %s again", owner or "the market")

    async def _read(
        self, database: Database, its: Log, after: CompactionHead | None
    ) -> list[Chunk]:
        starts, before = {its: after.chunks if after else 0}, after.events if after else 0
        try:
            chunks = (await read_logs(database, self._number, starts, self._lease.commit))[its]
        except StateError:
            raise LogChanged(self._number) from None
        if before + sum(len(each.messages) for each in chunks) != self._journal.sizes()[its]:
            raise LogChanged(self._number)
        return chunks
