"""Upgrade a partition from format 1, while the monitor goes on with its work.

Format 1's values stay as they are, since every reader knows them. But format 1 dropped an event
that was already superseded when it came, and a retraction needs it. So the topics are read again, a
stretch at a time. Each stretch is committed with its offset, and a kill only repeats the last one.
"""

import logging
from datetime import date, datetime

from gridcredit.bus import Bus, Incoming
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.framing import is_framed
from gridcredit.events.market import ClosedThrough
from gridcredit.events.outputs import DeadLetter
from gridcredit.ledger import Ledger
from gridcredit.ledger.ledger import day_of
from gridcredit.monitor.intake._intake import Messages
from gridcredit.monitor.intake._journal import Journal
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Lease
from gridcredit.store.layout._keys import FORMAT, MARKET_OWNER, Log
from gridcredit.store.layout._records import Backfill, Progress
from gridcredit.store.logs._reader import read_logs
from gridcredit.tariff.rules import RuleBook

log = logging.getLogger(__name__)

STRETCH = 5000
"""How many offsets are read again between two batches."""


def begin_upgrade(progress: Progress) -> None:
    """Note in the progress what is to be done. It counts from the next commit on."""
    if progress.format == 1 and (read := {t: (0, n) for t, n in progress.offsets.items() if n}):
        progress.backfill = Backfill(ranges=read, letters=progress.rejected + progress.late)
    if progress.format == 1:
        progress.untraced_through = progress.forgotten_through
    progress.format = FORMAT


class _MarketRerun:
    """Tells what the market topic set aside, from its own order.

    Only partition 0 sends those dead letters, and its monitor may not have got that far.
    """

    def __init__(self, rules: RuleBook) -> None:
        self._closings = Ledger(rules)
        self._offset = 0

    async def catch_up(self, bus: Bus, held_from: int, until: int) -> None:
        """Go through the messages that an earlier monitor had read again."""
        for first in range(max(self._offset, held_from), until, STRETCH):
            for message in await bus.read((MARKET_TOPIC, 0), first, min(first + STRETCH, until)):
                self.accepts(message)

    def accepts(self, message: Incoming) -> bool:
        """Take the next message, and tell whether it was valid and in time."""
        self._offset = message.offset + 1
        if is_framed(message.value or b""):  # Format 1 rejected these.
            return False
        try:
            event = parse_event(message.value or b"")
        except RejectedEvent:
            return False
        if isinstance(event, ClosedThrough):
            self._closings.take(event)
        day, closed = day_of(event), self._closings.market.closed
        return event.topic == MARKET_TOPIC and not (day and closed and day <= closed)


class UpgradeJob:
    """Works through the `backfill` of a partition's progress."""

    def __init__(
        self, number: int, progress: Progress, ledger: Ledger, journal: Journal, lease: Lease
    ) -> None:
        self._number = number
        self._lease = lease
        self._progress = progress
        self._ledger = ledger
        self._journal = journal
        self._stored: set[int] | None = None
        """The hash of each message that the logs hold."""
        self._set_aside: set[str] = set()
        """The origin of each dead letter, as `bids:3:120`."""
        self._market = _MarketRerun(ledger.market.rules)

    def is_due(self) -> bool:
        return self._progress.backfill is not None

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        await self.advance(bus, database, self._lease.commit)
        return {}

    async def advance(self, bus: Bus, database: Database, commit: int) -> None:
        """Read one more stretch, holding it against the logs as of a `commit`."""
        backfill = self._progress.backfill
        assert backfill is not None
        if self._stored is None:
            if not await self._read_letters(bus, backfill):
                self._give_up_on("the dead letters that say which messages were set aside")
                self._progress.backfill = None
                return
            self._stored = await self._read_stored(database, commit)
        topic, (first, end) = next(iter(backfill.ranges.items()))
        place = topic, 0 if topic == MARKET_TOPIC else self._number
        held = (await bus.bounds([place]))[place]
        if held.first > first:
            self._give_up_on(f"the start of {bus.prefix}.{topic}")
            first = min(held.first, end)
        until = min(first + STRETCH, end)
        if topic == MARKET_TOPIC:
            await self._market.catch_up(bus, held.first, first)
        known = self._journal.logs()
        logs = {(each.owner, each.day): each for each in known}
        live = {(each.owner, each.day) for each, is_live in known.items() if is_live}
        for message in await bus.read(place, first, until):
            if topic == MARKET_TOPIC and not self._market.accepts(message):
                continue
            if f"{topic}:{place[1]}:{message.offset}" not in self._set_aside:
                self._keep(message, logs, live, self._stored)
        backfill.ranges[topic] = until, end
        if until == end:
            del backfill.ranges[topic]
        if not backfill.ranges:
            self._progress.backfill, self._stored, self._set_aside = None, None, set()
            log.info("partition %d is upgraded to format %d", self._number, FORMAT)

    def _keep(
        self,
        message: Incoming,
        logs: dict[tuple[str, date | None], Log],
        live: set[tuple[str, date | None]],
        stored: set[int],
    ) -> None:
        """Add a superseded event to the log of its owner and day, unless that log is deleted."""
        value = message.value or b""
        if hash(value) in stored:
            return
        try:
            event = parse_event(value)
        except RejectedEvent:
            return
        key = getattr(event, "customer", MARKET_OWNER), day_of(event)
        if key in live:
            if self._ledger.take(event) is not None:
                self._journal.added[key].append(value)
        elif key in logs:
            self._journal.added_to_archive[logs[key]].append(value)
            stored.add(hash(value))

    async def _read_letters(self, bus: Bus, backfill: Backfill) -> bool:
        """Learn which messages were rejected or late. Tell whether that is known for them all."""
        places = sorted({(DeadLetter.topic, 0), (DeadLetter.topic, self._number)})
        bounds = await bus.bounds(places)
        for place in places:
            for first in range(bounds[place].first, bounds[place].end, STRETCH):
                letters = await bus.read(place, first, min(first + STRETCH, bounds[place].end))
                ids = ((letter.key or b"").decode(errors="replace") for letter in letters)
                self._set_aside.update(each.rpartition(".")[2] for each in ids)
        ours = sum(f":{self._number}:" in letter for letter in self._set_aside)
        return ours >= backfill.letters and not any(first for first, _ in bounds.values())

    async def _read_stored(self, database: Database, commit: int) -> set[int]:
        stored: set[int] = set()
        for each in self._journal.logs():
            for chunk in (await read_logs(database, self._number, {each: 0}, commit))[each]:
                stored.update(map(hash, chunk.messages))
        return stored

    def _give_up_on(self, what: str) -> None:
        self._progress.lacks_losers = True
        log.warning(
            "partition %d: Kafka no longer holds %s. No figure changes, but an event that lost "
            "to a later one before the upgrade may not stand again if that one is retracted",
            self._number,
            what,
        )
