"""Read back events that explain the past, from archived logs as well as live ones."""

import json
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from gridcredit.errors import GridcreditError, InputError
from gridcredit.events.accounts import Settlement
from gridcredit.events.corrections import AnyRetraction, Retraction
from gridcredit.explain.history import Entry, History, HistoryDeleted
from gridcredit.ledger import Ledger, Totals, UnknownCustomer
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.market import Market
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import ARCHIVED, LIVE, instant
from gridcredit.store.logs._index import (
    LogIndex,
    read_customer_index,
    read_index,
    read_market_index,
)
from gridcredit.store.logs._reader import events_in
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.rules import RuleBook
from gridcredit.whatif import PastDay


class Past(NamedTuple):
    """The events of some of a partition's customers, and the market's."""

    entries: list[Entry]
    rules: RuleBook
    whole_from: datetime | None
    """Before this time the entries lack days that have been deleted for their age."""
    warnings: list[str]
    customers: list[str]
    """All whose events were read, whenever they were first named."""


class Excerpt(NamedTuple):
    """The part of a partition's log that a question about the past needs."""

    stored: LogIndex
    customer: str | None
    days: Collection[date] | None
    """The market days whose bids, schedules and prices can bear on the answer, if that is known."""
    until: datetime | None
    """None of those is needed after this time."""
    recorded: bool


ReadLog = Callable[[Excerpt], Awaitable[list[Entry]]]
"""Reads from the topics what Redis cannot give."""


async def read_history(
    database: Database,
    customer: str,
    since: datetime,
    *,
    recorded: bool = False,
    until: datetime | None = None,
    read_log: ReadLog | None = None,
) -> History:
    """Return a history that holds from `since` to `until`, or raise `UnknownCustomer`.

    Without `read_log`, it raises `HistoryDeleted` if Redis has dropped a day that it needs.
    """
    index, entry = await read_customer_index(database, customer)
    forgotten = index.progress.forgotten_through
    past, is_of_redis = await _past(index, customer, since, until, recorded, read_log)
    if (whole_from := past.whole_from) and since < whole_from:
        raise HistoryDeleted(
            f"events of the days through {forgotten} have been deleted for their age, and "
            f"{customer} had not had them all settled by {local_text(since)}; start at "
            f"{local_text(whole_from)} or later, or explain from event files"
        )
    totals = Totals.from_json(json.loads(entry)) if is_of_redis else None
    return History(customer, past.rules, past.entries, recorded, totals, past.warnings)


async def read_partition_past(
    database: Database,
    partition: int,
    since: datetime,
    customer: str | None = None,
    *,
    recorded: bool = False,
    until: datetime | None = None,
    read_log: ReadLog | None = None,
) -> Past:
    """Return what holds from `since` to `until`: of one customer or of all, even those now gone."""
    index = await read_index(database, partition)
    past, _ = await _past(index, customer, since, until, recorded, read_log)
    return past


async def read_lasting_messages(
    database: Database, partition: int, customer: str | None
) -> list[bytes]:
    """Return the messages that are never deleted: those of no market day, and those released."""
    releases = database.keys(partition).releases
    index = await read_index(database, partition, releases)
    logs = [log for log in _logs_of(index, customer) if log.day is None]
    if partition != 0:  # Every partition has the market's.
        logs = [log for log in logs if log.owner != MARKET_OWNER]
    chunks = [chunk async for _, its in index.reader.chunks(logs) for chunk in its]
    return [*(it for chunk in chunks for it in chunk.messages), *index.stored[releases].values()]


def _logs_of(index: LogIndex, customer: str | None) -> list[Log]:
    """Return the logs that are still stored: a customer's and the market's, or everyone's."""
    if customer is not None and customer not in index.owners:
        raise UnknownCustomer(customer)
    logs = index.logs(LIVE, ARCHIVED)
    return [log for log in logs if customer is None or log.owner in (MARKET_OWNER, customer)]


async def _past(
    index: LogIndex,
    customer: str | None,
    since: datetime,
    until: datetime | None,
    recorded: bool,
    read_log: ReadLog | None,
) -> tuple[Past, bool]:
    """Choose between Redis and the log. Also tell whether the entries are those of Redis."""
    entries, whole_from, days = await _entries_from(index, customer, since, recorded)
    customers = sorted({log.owner for log in _logs_of(index, customer)} - {MARKET_OWNER})
    past = Past(entries, index.rules, whole_from, index.warnings(), customers)
    is_dropped = whole_from is not None and since < whole_from
    # A rebuild reads the topics anew: later, and perhaps a retraction before its event.
    is_blurred = since < instant(index.progress.rebuilt) and (recorded or days is None)
    if read_log is None or not (is_dropped or is_blurred):
        return past, True
    try:
        entries = await read_log(Excerpt(index, customer, days, until, recorded))
    except GridcreditError as error:
        if is_dropped:
            raise
        doubt = f"the state was rebuilt after that time, so the answer may be wrong: {error}"
        return past._replace(warnings=[*past.warnings, doubt]), True
    return past._replace(entries=entries, whole_from=None), False


async def _entries_from(
    index: LogIndex, customer: str | None, since: datetime, recorded: bool
) -> tuple[list[Entry], datetime | None, set[date] | None]:
    """Return the entries that bear on the times from `since`, and from when they lack nothing.

    Also return the market days that bear on those times, stored or not. They are unknown if Redis
    lacks an event that has been retracted since then.
    """
    logs = _logs_of(index, customer)

    async def entries_of(some: Iterable[Log]) -> list[Entry]:
        return [
            Entry(instant(index.progress.recorded_at(chunk)), event, chunk.commit)
            if recorded
            else Entry(event.time, event)
            async for log, chunks in index.reader.chunks(some)
            for chunk in chunks
            for event in events_in(log, chunk)
        ]

    entries, by_owner = await entries_of(log for log in logs if log.day is None), defaultdict(list)
    for entry in entries:
        by_owner[owner_of(entry.event)].append(entry)
    settled = {
        (owner, day): at
        for owner, its in by_owner.items()
        for day, at in _when_settled(its).items()
    }
    kept = {(log.owner, log.day) for log in logs}
    forgotten = index.progress.forgotten_through or date.min
    lost = {it: at for it, at in settled.items() if it[1] <= forgotten and it not in kept}
    retracted = {
        (owner_of(event), event.event)
        for at, event, _ in entries
        if isinstance(event, AnyRetraction) and at > since
    }
    retracting = {owner for owner, _ in retracted}
    # An archived day is settled, and from that moment on its positions are 0. But a bid that was
    # retracted later may have been of a scope that was never settled.
    wanted = {
        (log.owner, log.day)
        for log in logs
        if log.owner and log.day
        if index.states[log] == LIVE
        or log.owner in retracting
        or settled.get((log.owner, log.day), since) > since
    }
    wanted |= {(MARKET_OWNER, day) for _, day in wanted}
    entries += await entries_of(log for log in logs if (log.owner, log.day) in wanted)
    days = {day for _, day in wanted} | {day for (_, day), at in lost.items() if at > since}
    retracted.difference_update((owner_of(it.event), it.event.id) for it in entries)
    return entries, max(lost.values(), default=None), None if retracted else days


def _when_settled(entries: Sequence[Entry]) -> dict[date, datetime]:
    """Return, for each day, when the last of its scopes was first settled."""
    first: dict[tuple[date, str], datetime] = {}
    retracted = {event.event for _, event, _ in entries if isinstance(event, Retraction)}
    for at, event, _ in entries:
        if isinstance(event, Settlement) and event.id not in retracted:
            first[event.day, event.scope] = min(at, first.get((event.day, event.scope), at))
    return {day: at for (day, _), at in sorted(first.items(), key=lambda item: item[1])}


async def read_past_day(database: Database, day: date) -> PastDay:
    """Return the spreads of a day whose prices are still stored."""
    market = await read_market(database, day)
    if day not in market.days:
        raise InputError(f"{database.name} holds no prices for {day}")
    return PastDay.of(day, market)


async def read_market(database: Database, day: date | None) -> Market:
    """Return the market's prices of one day, or with `None` the facts that belong to no day."""
    index = await read_market_index(database)
    ledger = Ledger(index.rules_in_force)
    await index.reader.load(ledger, [log for log in index.logs(LIVE, ARCHIVED) if log.day == day])
    return ledger.market
