"""Read a partition as it stood at one commit, while its owner goes on writing."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from gridcredit.bus import Outgoing
from gridcredit.errors import StateError
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.shared import parse_shared
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Ledger
from gridcredit.ledger.bulk import record_all
from gridcredit.store.connection import Database
from gridcredit.store.keys import MARKET_OWNER, Log
from gridcredit.store.records import (
    ARCHIVED,
    DELETED,
    LIVE,
    Chunk,
    PendingBatch,
    Progress,
    SetAside,
    unpack_outgoing,
)
from gridcredit.store.trades import read_trades
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch._state import AlertAndCallState

_LOGS_PER_REQUEST = 64
_MESSAGES_AT_ONCE = 500


@dataclass
class Snapshot:
    """All that is stored of a partition, but for the contents of its archived logs."""

    epoch: int
    commit: int
    progress: Progress
    rule_texts: tuple[str, ...]
    totals: dict[str, str]
    positions: dict[str, int]
    standings: dict[str, AlertAndCallState]
    outbox: list[Outgoing]
    live: dict[Log, list[Chunk]]
    archived: list[Log]
    deleted: list[Log] = field(default_factory=list)
    aside: dict[str, SetAside] = field(default_factory=dict)
    owner: str = ""
    """The token of the last claim."""
    pending: dict[str, PendingBatch] = field(default_factory=dict)
    counts: dict[Log, int] | None = None
    """How many events each live log holds, if its chunks are not kept in `live`."""

    def sizes(self) -> dict[Log, int]:
        """Return how many events each live log holds."""
        if self.counts is not None:
            return self.counts
        return {log: sum(len(each.messages) for each in its) for log, its in self.live.items()}

    def damage(self) -> str | None:
        """Say what shows that some of the partition's keys are gone."""
        found = sum(self.sizes().values())
        if found != self.progress.events:
            return f"its logs hold {found} events and should hold {self.progress.events}"
        if not self.commit and (self.totals or self.live):
            return "it has figures and no offsets"
        return None

    def rules(self) -> RuleBook:
        """Return this release's rules, with the rule files that the partition's owner had."""
        return rules_from_texts(self.rule_texts)


def progress_of(meta: Mapping[bytes, bytes]) -> Progress:
    """Return the progress in a partition's `meta` hash."""
    return Progress.model_validate_json(meta.get(b"progress", b"{}"))


def rule_texts_of(meta: Mapping[bytes, bytes]) -> tuple[str, ...]:
    """Return the user's rule files in a partition's `meta` hash."""
    return tuple(json.loads(meta.get(b"rules", b"[]")))


def standings_of(stored: Mapping[bytes, bytes]) -> dict[str, AlertAndCallState]:
    """Return the contents of a partition's `standings` hash."""
    return {
        name.decode(): AlertAndCallState.model_validate_json(text) for name, text in stored.items()
    }


async def read_together(
    database: Database, partition: int, *, positions: bool = True, lasting: bool = True
) -> tuple[dict[str, dict[bytes, bytes]], list[bytes], list[str]]:
    """Return, as of one commit, a partition's hashes by key, its outbox, and its logs' owners.

    The `lasting` hashes are those that only ever grow.
    """
    keys, redis = database.keys(partition), database.redis
    with database.asking():
        while True:
            named = {*await redis.hkeys(keys.totals), *await redis.hkeys(keys.owners)}
            owners = [MARKET_OWNER, *sorted(map(bytes.decode, named))]
            names = [keys.meta, keys.totals, keys.standings, *[keys.positions] * positions]
            names += (
                keys.aside,
                keys.owners,
                keys.pending,
                *[keys.releases, keys.statements] * lasting,
            )
            names += map(keys.logs, owners)
            together = redis.pipeline(transaction=True).lrange(keys.outbox, 0, -1)
            for name in names:
                together.hgetall(name)
            outbox, *found = await together.execute()
            hashes = dict(zip(names, found, strict=True))
            if {*hashes[keys.totals], *hashes[keys.owners]} == named:
                database.check_format(hashes[keys.meta].get(b"format"))
                return hashes, outbox, owners


async def read_snapshot(database: Database, partition: int, *, contents: bool = True) -> Snapshot:
    """Return a partition's state. It is empty if nothing is stored.

    Without `contents`, the live logs are only listed and the positions are left out.
    """
    with expecting_damage(database, partition):
        return await _read_snapshot(database, partition, contents)


@contextmanager
def expecting_damage(database: Database, partition: int) -> Iterator[None]:
    """Raise `StateError` for a stored value that cannot be read."""
    try:
        yield
    except ValueError as error:
        cause = str(error).partition("\n")[0]
        raise StateError(f"partition {partition} in {database.name} is damaged: {cause}") from None


async def _read_snapshot(database: Database, partition: int, contents: bool) -> Snapshot:
    keys = database.keys(partition)
    hashes, outbox, owners = await read_together(
        database, partition, positions=contents, lasting=False
    )
    meta, totals, positions = hashes[keys.meta], hashes[keys.totals], hashes.get(keys.positions, {})
    commit = int(meta.get(b"commit", 0))
    logs = {
        Log.named(owner, name.decode()): state
        for owner in owners
        for name, state in hashes[keys.logs(owner)].items()
    }
    live = {log: 0 for log, state in logs.items() if state == LIVE}
    return Snapshot(
        epoch=int(meta.get(b"epoch", 0)),
        owner=meta.get(b"owner", b"").decode(),
        commit=commit,
        progress=progress_of(meta),
        rule_texts=rule_texts_of(meta),
        totals={name.decode(): entry.decode() for name, entry in totals.items()},
        positions={name.decode(): int(cents) for name, cents in positions.items()},
        standings=standings_of(hashes[keys.standings]),
        outbox=[unpack_outgoing(packed, partition) for packed in outbox],
        live=await read_logs(database, partition, live, commit)
        if contents
        else {log: [] for log in live},
        archived=[log for log, state in logs.items() if state == ARCHIVED],
        deleted=[log for log, state in logs.items() if state == DELETED],
        aside={
            digest.decode(): SetAside.model_validate_json(text)
            for digest, text in hashes[keys.aside].items()
        },
        pending={
            name.decode(): PendingBatch.model_validate_json(text)
            for name, text in hashes[keys.pending].items()
        },
    )


async def read_logs(
    database: Database, partition: int, starts: Mapping[Log, int], commit: int
) -> dict[Log, list[Chunk]]:
    """Return the chunks that each log held at a commit, from the given index on."""
    keys, logs = database.keys(partition), list(starts)
    chunks: dict[Log, list[Chunk]] = {}
    for first in range(0, len(logs), _LOGS_PER_REQUEST):
        some = logs[first : first + _LOGS_PER_REQUEST]
        pipeline = database.redis.pipeline(transaction=False)
        for log in some:
            pipeline.lrange(keys.log(log), starts[log], -1)
        with database.asking():
            answers = await pipeline.execute()
        for log, packed in zip(some, answers, strict=True):
            if not packed and not starts[log]:
                raise StateError(f"{database.name} has lost the key {keys.log(log)}")
            chunks[log] = [chunk for chunk in map(Chunk.unpack, packed) if chunk.commit <= commit]
    return chunks


def restore(ledger: Ledger, logs: Iterable[tuple[Log, list[Chunk]]]) -> None:
    """Put stored events back into a ledger. Their order does not matter."""
    for log, chunks in logs:
        messages = [message for chunk in chunks for message in chunk.messages]
        are_trades = log.owner != MARKET_OWNER and log.day is not None
        for first in range(0, len(messages), _MESSAGES_AT_ONCE):
            some = messages[first : first + _MESSAGES_AT_ONCE]
            _record_each(ledger, log, some[:1])  # It opens the book and the day.
            found = read_trades(some[1:]) if are_trades and some[1:] else None
            if not (found and record_all(ledger, found)):
                _record_each(ledger, log, some[1:])


def _record_each(ledger: Ledger, log: Log, messages: list[bytes]) -> None:
    for event in events_in(log, Chunk(0, 0, messages)):
        ledger.record(event)


def events_in(log: Log, chunk: Chunk) -> list[Event]:
    """Return the events in one of a log's chunks."""
    parse = parse_shared if log.owner == MARKET_OWNER else parse_event
    try:
        return [parse(message) for message in chunk.messages]
    except RejectedEvent as error:
        owner = log.owner or "the market"
        raise StateError(f"a stored event of {owner} ({log.name}) is damaged: {error}") from None
