"""Copy the state to a file and back.

The file is JSON Lines: a head, then each partition's keys as they were at one commit, then a
count and a digest. Keys are named without their prefix, and values are kept as they are stored.
"""

import hashlib
import json
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from datetime import date
from itertools import takewhile
from typing import IO, Any

from gridcredit.admission._rule_sets import read_stored_rules
from gridcredit.errors import InputError, StateError
from gridcredit.recovery.vacate import vacate
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import FORMAT, MARKET_OWNER, layout_key
from gridcredit.store.layout._records import ARCHIVED, ENTRY_FIELD, LIVE, Chunk, compact_json
from gridcredit.store.logs._index import read_index
from gridcredit.store.queries._streams import stream_pages

_ENTRIES_PER_LINE = 1000


async def back_up(
    database: Database,
    file: IO[bytes],
    *,
    book: dict[str, Any] | None = None,
    more: AsyncIterator[dict[str, Any]] | None = None,
) -> int:
    """Write the state, while monitors go on running. Return the number of lines.

    A folder's backup has its `book` in the head, and `more` records after the state.
    """
    partitions = await database.partitions()
    if not (partitions or book):
        raise StateError(f"{database.name} has no state under {database.prefix!r}")
    digest, lines = hashlib.sha256(), 0

    def write(record: dict[str, Any]) -> None:
        nonlocal lines
        line = compact_json(record).encode() + b"\n"
        digest.update(line)
        file.write(line)
        lines += 1

    stored_format = await _format(database)
    head = {"gridcredit_backup": 1, "format": stored_format, "partitions": partitions}
    write(head | ({"book": book} if book else {}))
    for number in range(partitions):
        start = database.keys(number).start
        async for key, kind, values in _contents(database, number):
            if values:
                text = [value.decode(errors="surrogateescape") for value in values]
                write({"partition": number, "key": key.removeprefix(start), kind: text})
    if await _format(database) != stored_format:
        raise StateError("a monitor began to upgrade the state during the backup; make it again")
    if more:
        async for record in more:
            write(record)
    write({"lines": lines, "sha256": digest.hexdigest()})
    return lines


async def _format(database: Database) -> int:
    """The state's own format, so that the release which wrote it can restore the backup."""
    with database.asking():
        return int(await database.redis.hget(layout_key(database.prefix), "format") or FORMAT)


async def _contents(database: Database, number: int) -> AsyncIterator[tuple[str, str, list[bytes]]]:
    """The meta hash comes last, so that a restore that is cut short is not taken for a state."""
    keys = database.keys(number)
    hashes_too = keys.standings, keys.positions, keys.aside, keys.pending, keys.releases
    index = await read_index(database, number, keys.outbox, keys.statements, keys.late, *hashes_too)
    hashes, owners, recorded = dict(index.stored), index.owners, index.progress.recorded
    meta, outbox = hashes.pop(keys.meta), hashes.pop(keys.outbox)
    for key, fields in hashes.items():
        yield key, "hash", [part for pair in fields.items() for part in pair]
    for day in sorted(hashes[keys.statements]):  # Each is written once, with its line in the index.
        key = keys.statement(date.fromisoformat(day.decode()))
        with database.asking():
            fields = await database.redis.hgetall(key)
        yield key, "hash", [part for pair in fields.items() for part in pair]
    yield keys.outbox, "list", outbox
    for log in index.logs(LIVE, ARCHIVED):
        # As they are stored, with any fields that we do not know.
        async for _, packed in index.reader.pages({log: 0}):
            chunks = [it for it in packed if Chunk.unpack(it).commit <= index.commit]
            yield keys.log(log), "list", chunks
    histories = (keys.history(owner) for owner in owners if owner != MARKET_OWNER)
    for key in (keys.alerts, keys.calls, *histories):
        async for entries in stream_pages(database, key, "-", recorded, _ENTRIES_PER_LINE):
            yield key, "stream", [part for id, its in entries for part in (id, its[ENTRY_FIELD])]
    cursor = None
    while cursor != 0:  # A decision is a fact, so one that is newer than the commit does no harm.
        with database.asking():
            cursor, some = await database.redis.hscan(keys.decisions, cursor or 0, count=1000)
        yield keys.decisions, "hash", [part for pair in some.items() for part in pair]
    for key in map(keys.batches, owners):
        with database.asking():
            listed = await database.redis.lrange(key, 0, -1)
        yield key, "list", listed
    yield keys.meta, "hash", [part for pair in meta.items() if pair[0] != b"owner" for part in pair]


async def restore_backup(
    database: Database, lines: Callable[[], Iterable[bytes]], place: str, *, replace: bool
) -> int:
    """Check a backup whole, and only then write it. Return the number of partitions."""
    head = checked_head(lines, place)
    if "book" in head:
        advice = "restore it with --data, and then `gridcredit move` can take it to servers"
        raise InputError(f"{place}: is the backup of a folder; {advice}")
    await _replace_state(database, records_in(lines(), place), replace=replace)
    return int(head["partitions"])


async def _replace_state(
    database: Database, records: Iterator[dict[str, Any]], *, replace: bool
) -> None:
    """Formats 1 and 2 did not log their rule files, so those are kept for the next start."""
    with database.asking():
        has_logged_them = await database.redis.hget(database.keys(0).meta, "logged_rules")
    kept = None if has_logged_them else await read_stored_rules(database)
    await vacate(database, replace=replace)
    if kept is not None:
        with database.asking():
            await database.redis.hset(layout_key(database.prefix), "rules", compact_json(kept))
    await write_state(database, records)


def checked_head(lines: Callable[[], Iterable[bytes]], place: str) -> dict[str, Any]:
    """Return a backup's first record, once all of it has been found whole."""
    records = records_in(lines(), place)
    head = next(records)
    for _ in records:
        pass
    return head


async def write_state(database: Database, records: Iterator[dict[str, Any]]) -> None:
    """Put a backup's keys under an empty prefix."""
    head = next(records)
    layout = {"format": head["format"], "partitions": head["partitions"]}
    with database.asking():
        await database.redis.hset(layout_key(database.prefix), mapping=layout)
        for record in takewhile(lambda it: "partition" in it, records):
            await _write(database, record)


def records_in(lines: Iterable[bytes], place: str) -> Iterator[dict[str, Any]]:
    """Yield a backup's records, and raise `InputError` at the end if it is not whole."""
    digest = hashlib.sha256()
    for number, line in enumerate(lines, 1):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict) or (number == 1 and "gridcredit_backup" not in record):
            raise InputError(f"{place}:{number}: not a line of a gridcredit backup")
        if number == 1 and record.get("format") not in range(1, FORMAT + 1):
            found = f"state of format {record.get('format')}"
            raise InputError(f"{place}: {found}, and this release reads formats up to {FORMAT}")
        if "sha256" in record:
            if record["sha256"] != digest.hexdigest():
                raise InputError(f"{place}: the backup has been changed since it was made")
            return
        digest.update(line)
        yield record
    raise InputError(f"{place}: the backup is cut short")


async def _write(database: Database, record: dict[str, Any]) -> None:
    key = database.keys(record["partition"]).start + record["key"]
    kind = next(kind for kind in ("hash", "list", "stream") if kind in record)
    values = [text.encode(errors="surrogateescape") for text in record[kind]]
    pipeline = database.redis.pipeline(transaction=False)
    if kind == "hash":
        pipeline.hset(key, items=values)
    elif kind == "list":
        pipeline.rpush(key, *values)
    else:
        for id, value in zip(values[::2], values[1::2], strict=True):
            pipeline.xadd(key, {ENTRY_FIELD: value}, id)
    await pipeline.execute()
