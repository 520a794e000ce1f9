"""Read back events that explain the past, from archived logs as well as live ones."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from gridcredit.errors import InputError
from gridcredit.events.accounts import Settlement
from gridcredit.events.corrections import Retraction
from gridcredit.explain.history import Entry, History, HistoryDeleted
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Ledger, UnknownCustomer
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.market import Market
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import instant
from gridcredit.store.logs._index import (
    logs_in,
    progress_of,
    read_head,
    read_together,
    rule_texts_of,
    unlike_rules,
)
from gridcredit.store.logs._reader import events_in, read_logs, restore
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


async def read_history(
    database: Database, customer: str, since: datetime, *, recorded: bool = False
) -> History:
    """Return a history that holds from `since` on. Raise `HistoryDeleted` or `UnknownCustomer`."""
    head = await read_head(database, customer)
    forgotten = head.progress.forgotten_through
    entries, whole_from = await _entries_from(
        database, head.partition, head.commit, head.logs, forgotten, since, recorded
    )
    if whole_from and since < whole_from:
        raise HistoryDeleted(
            f"events of the days through {forgotten} have been deleted for their age, and "
            f"{customer} had not had them all settled by {local_text(since)}; start at "
            f"{local_text(whole_from)} or later, or explain from event files"
        )
    return History(customer, head.rules, entries, recorded, head.totals, head.warnings())


async def read_partition_past(
    database: Database,
    partition: int,
    since: datetime,
    customer: str | None = None,
    *,
    recorded: bool = False,
) -> Past:
    """Return what holds from `since` on: of one customer or of all, even those now gone."""
    meta, logs, _ = await _read_index(database, partition, customer)
    progress, rules = progress_of(meta), rules_from_texts(rule_texts_of(meta))
    commit, forgotten = int(meta.get(b"commit", 0)), progress.forgotten_through
    entries, whole_from = await _entries_from(
        database, partition, commit, logs, forgotten, since, recorded
    )
    customers = sorted({log.owner for log in logs} - {MARKET_OWNER})
    return Past(entries, rules, whole_from, unlike_rules(progress, rules), customers)


async def read_lasting_messages(
    database: Database, partition: int, customer: str | None
) -> list[bytes]:
    """Return the messages that are never deleted: those of no market day, and those released."""
    meta, logs, released = await _read_index(database, partition, customer)
    # Every partition has the market's.
    starts = {log: 0 for log in logs if log.day is None and (log.owner or not partition)}
    found = await read_logs(database, partition, starts, int(meta.get(b"commit", 0)))
    return [
        *(it for chunks in found.values() for each in chunks for it in each.messages),
        *released,
    ]


async def _read_index(
    database: Database, partition: int, customer: str | None
) -> tuple[Mapping[bytes, bytes], dict[Log, bool], list[bytes]]:
    keys = database.keys(partition)
    logs: dict[Log, bool] = {}
    hashes, _, owners = await read_together(database, partition)
    if customer is not None and customer not in owners:
        raise UnknownCustomer(customer)
    for owner in owners:
        if customer is None or owner in (MARKET_OWNER, customer):
            logs |= logs_in(owner, hashes[keys.logs(owner)])
    return hashes[keys.meta], logs, list(hashes[keys.releases].values())


async def _entries_from(
    database: Database,
    partition: int,
    commit: int,
    logs: Mapping[Log, bool],
    forgotten: date | None,
    since: datetime,
    recorded: bool,
) -> tuple[list[Entry], datetime | None]:
    """Return the entries that bear on the times from `since`, and from when they lack nothing."""

    async def entries_of(some: Iterable[Log]) -> list[Entry]:
        found = await read_logs(database, partition, dict.fromkeys(some, 0), commit)
        return [
            Entry(instant(chunk.recorded), event, chunk.commit)
            if recorded
            else Entry(event.time, event)
            for log, chunks in found.items()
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
    lost = [at for it, at in settled.items() if it[1] <= (forgotten or date.min) and it not in kept]
    # An archived day is settled, and from that moment on its positions are 0.
    wanted = {
        (log.owner, log.day)
        for log, is_live in logs.items()
        if log.owner and log.day and (is_live or settled.get((log.owner, log.day), since) > since)
    }
    wanted |= {(MARKET_OWNER, day) for _, day in wanted}
    entries += await entries_of(log for log in logs if (log.owner, log.day) in wanted)
    return entries, max(lost, default=None)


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
    keys, together = database.keys(0), database.redis.pipeline(transaction=True)
    together.hgetall(keys.meta).hgetall(keys.logs(MARKET_OWNER))
    with database.asking():
        meta, index = await together.execute()
    database.check_format(meta.get(b"format"))
    logs = {log: 0 for log in logs_in(MARKET_OWNER, index) if log.day == day}
    ledger = Ledger(rules_from_texts(rule_texts_of(meta)))
    restore(ledger, (await read_logs(database, 0, logs, int(meta.get(b"commit", 0)))).items())
    return ledger.market
