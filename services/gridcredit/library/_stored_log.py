"""Questions to a book's log, as far as its stored state has read it."""

import asyncio
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar, cast

from gridcredit.admission._export import LogCut, exported_lines
from gridcredit.bus import MARKET
from gridcredit.errors import StateError, Unavailable
from gridcredit.events import RejectedEvent
from gridcredit.events._exported import ExportedMessage
from gridcredit.events.batches import BidBatch
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.explain.history import Entry, HistoryDeleted
from gridcredit.files.events import lines
from gridcredit.ledger.ledger import day_of
from gridcredit.ledger.totals import Report
from gridcredit.library._log import Export, OpenLog, log_entries
from gridcredit.library._timeline import Timeline
from gridcredit.library.applying import apply_events
from gridcredit.library.reading import EventReader
from gridcredit.store.layout._records import instant
from gridcredit.store.logs._snapshot import Snapshot
from gridcredit.store.queries._past import Excerpt

_Result = TypeVar("_Result")
_MOST_WAITING = 4
_NOT_IN_REDIS = "Redis no longer has that time as it was, and the log cannot give it"


class StoredLog:
    """It reads on a thread of its own, one question at a time, so that no event loop waits."""

    def __init__(self, open_log: OpenLog) -> None:
        self._open_log = open_log
        self._thread = ThreadPoolExecutor(1, "past")
        self._places = threading.BoundedSemaphore(_MOST_WAITING)

    async def entries(self, excerpt: Excerpt) -> list[Entry]:
        """Return the events that count, or raise `HistoryDeleted` if the log has lost its start."""
        index, customers = excerpt.stored, [excerpt.customer] if excerpt.customer else []

        def apply(entries: Iterator[lines.Entry]) -> list[Entry]:
            reader = EventReader((it for it in entries if _is_needed(it, excerpt)), _ignore)
            timeline = Timeline(reader)
            apply_events(reader, index.rules, each=timeline.add)
            return timeline.entries(excerpt.recorded)

        export = _export([index.partition], index.progress.offsets, customers)
        try:
            return await self._read(export, apply)
        except LogCut as error:
            raise HistoryDeleted(f"{_NOT_IN_REDIS}: {error}") from None
        except (StateError, Unavailable) as error:
            raise type(error)(f"{_NOT_IN_REDIS}: {error}") from None

    async def report(self, partition: int, snapshot: Snapshot) -> Report:
        """Return the figures and counts that a partition should have stored at its commit.

        The report also has the customers of other partitions that the market's events name.
        """

        def apply(entries: Iterator[lines.Entry]) -> Report:
            reader = EventReader(_as_decided_at(snapshot, entries), _ignore)
            return apply_events(reader, snapshot.rules()).report()

        found = await self._read(_export([partition], snapshot.progress.offsets), apply)
        if partition == 0:  # It alone counts the market's messages.
            return found
        market = await self._read(_export([], snapshot.progress.offsets), apply)
        return replace(
            found,
            rejected=found.rejected - market.rejected,
            late=found.late - market.late,
            held=found.held - market.held,
        )

    async def _read(
        self, export: Export, apply: Callable[[Iterator[lines.Entry]], _Result]
    ) -> _Result:
        if not self._places.acquire(blocking=False):
            raise Unavailable("too many questions are waiting to read it")
        given_up = threading.Event()

        def entries() -> Iterator[lines.Entry]:
            for entry in log_entries(self._open_log, export, "the log"):
                if given_up.is_set():
                    raise Unavailable("nobody waits for the answer")
                yield entry

        try:
            return await asyncio.wrap_future(self._thread.submit(apply, entries()))
        finally:
            given_up.set()
            self._places.release()


def _export(
    partitions: Collection[int], offsets: Mapping[str, int], customers: Collection[str] = ()
) -> Export:
    places = [MARKET, *((topic, number) for topic in CUSTOMER_TOPICS for number in partitions)]
    ends = {place: offsets.get(place[0], 0) for place in places}
    return lambda bus: exported_lines(bus, customers, partitions=partitions, ends=ends)


def _is_needed(entry: lines.Entry, excerpt: Excerpt) -> bool:
    """Leaving out the other market days keeps a long log out of memory."""
    _, _, event, message = entry
    if isinstance(event, RejectedEvent):  # A decision looks like this until the gate reads it.
        return True
    days = {day_of(it) for it in (event.bids if isinstance(event, BidBatch) else [event])}
    if None in days:
        return True
    if excerpt.days is not None and days.isdisjoint(excerpt.days):
        return False
    if excerpt.until is None:
        return True
    if excerpt.recorded:
        return instant(cast(ExportedMessage, message).appended) <= excerpt.until
    return isinstance(event, BidBatch) or event.time <= excerpt.until


def _as_decided_at(snapshot: Snapshot, entries: Iterator[lines.Entry]) -> Iterator[lines.Entry]:
    """A commit may hold a decision that is not in the log yet, or lack one that is there now."""
    undecided = set[tuple[str, str]]()
    for pending in snapshot.pending.values():
        if pending.decision:
            decision = pending.decision.model_dump_json().encode()
            yield "the state", 0, RejectedEvent("it is a decision"), decision
        else:
            batch = BidBatch.model_validate_json(pending.message)
            undecided.add((batch.customer, batch.batch))
    for entry in entries:
        event = entry[2]
        if not (isinstance(event, BidBatch) and (event.customer, event.batch) in undecided):
            yield entry


def _ignore(_: object) -> None:
    """A monitor has already reported whatever it set aside."""
