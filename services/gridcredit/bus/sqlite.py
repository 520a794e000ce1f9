"""The log of a folder, in SQLite. Several processes may read it and append to it at once.

A row holds a run of messages that one append put in one partition. A row for each message would
be many times slower beside a busy thread, as Python hands its lock over at every row.
"""

import sqlite3
import struct
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from gridcredit.bus import Bounds, Copied, TopicPartition
from gridcredit.bus._order import with_order
from gridcredit.bus.memory import Message
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.outputs import Requirement
from gridcredit.runtime.folder import Folder

Pair = tuple[bytes | None, bytes | None]
"""A message's key and value."""

_RUN_BYTES = 256 << 10
_BUSY_SECONDS = 30
_RIDDEN_OUT_MS = 20 * 60_000
"""Append times go on rising through a step back of the clock that is no longer than this."""
_SETTINGS = (
    "synchronous = FULL",
    "fullfsync = 1",  # These two matter on macOS alone.
    "checkpoint_fullfsync = 1",
    "journal_size_limit = 8388608",
)
_SCHEMA = """
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS places (
    topic TEXT, number INTEGER, first INTEGER, next INTEGER, appended INTEGER,
    PRIMARY KEY (topic, number)
);
CREATE TABLE IF NOT EXISTS runs (
    topic TEXT, number INTEGER, next INTEGER, count INTEGER, appended INTEGER, messages BLOB,
    UNIQUE (topic, number, next)
);
"""
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class _Stamp(NamedTuple):
    """The column `appended` holds the order. An append time that differs follows a run's bytes."""

    appended: int
    order: int


class LogFile:
    """One connection, for one thread at a time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        if not path.exists():
            raise StateError(f"{path} is missing; restore a backup into a new folder")
        with self._asking():
            self._db = sqlite3.connect(
                path, _BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            for setting in _SETTINGS:
                self._db.execute(f"PRAGMA {setting}")

    def create_tables(self) -> None:
        with self._writing():
            self._db.executescript(_SCHEMA)

    def close(self) -> None:
        self._db.close()

    def bounds(self) -> dict[TopicPartition, Bounds]:
        """Return what each place that has had a message holds."""
        with self._asking():
            rows = self._db.execute("SELECT topic, number, first, next FROM places").fetchall()
        return {(topic, number): Bounds(first, end) for topic, number, first, end in rows}

    def read(self, place: TopicPartition, first: int, end: int, most_bytes: float) -> list[Message]:
        """Return a range of messages, or the first part of it that reaches `most_bytes`."""
        query = (
            "SELECT next - count, count, appended, messages FROM runs "
            "WHERE topic = ? AND number = ? AND next > ? ORDER BY next"
        )
        found: list[Message] = []
        with self._asking(), closing(self._db.execute(query, (*place, first))) as rows:
            for start, count, order, packed in rows:
                run = _unpack(packed, start, count, order)
                found += run[max(first - start, 0) : max(end - start, 0)]
                most_bytes -= len(packed)
                if start + count >= end or most_bytes <= 0:
                    break
        return found

    def append(self, by_place: Mapping[TopicPartition, Sequence[Pair]]) -> None:
        """Put messages on disk, all or none, after all others in order."""
        with self._transaction():
            [last] = self._db.execute("SELECT max(appended) FROM places").fetchone()
            now = int(time.time() * 1000)
            order = max(now, (last or 0) + 1)
            stamp = _Stamp(now if order - now > _RIDDEN_OUT_MS else order, order)
            for place, pairs in by_place.items():
                self._add(place, pairs, stamp)

    def copy(self, messages: Iterable[Copied]) -> None:
        """As `append`, for messages that keep the times at which they were first appended."""
        runs: dict[TopicPartition, list[tuple[_Stamp, list[Pair]]]] = {}
        for place, appended, key, value, order in messages:
            its = runs.setdefault(place, [])
            stamp = _Stamp(appended, appended if order is None else order)
            if not its or its[-1][0] != stamp:
                its.append((stamp, []))
            its[-1][1].append((key, value))
        with self._transaction():
            for place, its in runs.items():
                for stamp, pairs in its:
                    self._add(place, pairs, stamp)

    def _add(self, place: TopicPartition, pairs: Sequence[Pair], stamp: _Stamp) -> None:
        appended, order = stamp
        run, here = self._db.execute, "topic = ? AND number = ?"
        found = run(f"SELECT first, next, appended FROM places WHERE {here}", place).fetchone()
        first, end, latest = found or (0, 0, 0)
        if place[0] == Requirement.topic:  # Kafka compacts it. Here nothing reads its past.
            run(f"DELETE FROM runs WHERE {here}", place)
            first = end
        for count, packed in _packed_runs(pairs):
            end += count
            if appended != order:
                packed += struct.pack("<q", appended)
            run("INSERT INTO runs VALUES (?,?,?,?,?,?)", (*place, end, count, order, packed))
        run("REPLACE INTO places VALUES (?,?,?,?,?)", (*place, first, end, max(latest, order)))

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._writing():
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                yield

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Be the only writer, of all threads and processes, until any checkpoint is over too.

        A commit checkpoints after it has let go of SQLite's own lock. Up to version 3.51.2, another
        connection's commit at that moment can be lost: the WAL-reset bug, in sqlite.org/wal.html.
        The only other checkpoint is made as the last connection closes, when nobody else writes.
        """
        with Folder(self._path.parent).lock("log", _BUSY_SECONDS) as got, self._asking():
            if not got:
                raise Unavailable(f"another process has been writing {self._path} for too long")
            yield

    @contextmanager
    def _asking(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in _DAMAGED:
                advice = "restore a backup into a new folder"
                raise StateError(f"{self._path} is damaged ({error}); {advice}") from None
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
                raise Unavailable(
                    f"{self._path} cannot be written ({error}), as when the disk is full. Nothing "
                    "that was acknowledged is lost; free some space and try again"
                ) from None
            raise Unavailable(f"{self._path}: {error}") from None


def _packed_runs(pairs: Sequence[Pair]) -> Iterator[tuple[int, bytes]]:
    """A run is the size of each key and value, with −1 for none, and then their bytes."""
    parts: list[bytes | None] = []
    size = 0
    for number, pair in enumerate(pairs, 1):
        parts += pair
        size += len(pair[1] or b"") + 8
        if size >= _RUN_BYTES or number == len(pairs):
            sizes = [-1 if part is None else len(part) for part in parts]
            head = struct.pack(f"<{len(sizes)}i", *sizes)
            yield len(parts) // 2, head + b"".join(filter(None, parts))
            parts, size = [], 0


def _unpack(packed: bytes, start: int, count: int, order: int) -> list[Message]:
    at, parts = 8 * count, list[bytes | None]()
    for size in struct.unpack_from(f"<{2 * count}i", packed):
        parts.append(None if size < 0 else packed[at : (at := at + size)])
    offsets = range(start, start + count)
    [appended] = struct.unpack_from("<q", packed, at) if at < len(packed) else [order]
    messages = list(map(Message, offsets, [appended] * count, parts[::2], parts[1::2]))
    return messages if appended == order else [with_order(each, order) for each in messages]
