"""Compacted logs, which can be loaded in place of the start of an owner's undated log.

The log itself stays whole and is the authority. Its compacted form is passed over if it is absent,
damaged, made under other rules, or not the one that `meta` names. The commit that brings an event
which it does not allow for deletes it.
"""

import hashlib
import zlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

from pydantic import BaseModel

from gridcredit.ledger import Ledger
from gridcredit.ledger._compaction import Carried, carry
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._reader import restore
from gridcredit.tariff.rules import RuleBook

_MARK_BYTES = 8
_REVISION = 2
"""Raise it when the marks or the carried sums come to be worked out in another way."""


class CompactionHead(BaseModel):
    """Which part of which log was compacted, and when the result holds."""

    log: str
    chunks: int
    events: int
    last: int
    """The commit of the last of those chunks."""
    made: int
    """The last commit before it was made."""
    basis: date
    """The cut-off date. It holds until the clock, the closing or an open day is before it."""
    stamp: str
    """The release and the rules that chose what to keep."""
    carried: Carried


class CompactedLog(NamedTuple):
    """The events that are still read, and the digests of the marks of those that are not."""

    head: CompactionHead
    kept: Sequence[bytes]
    marks: bytes

    def load(self, ledger: Ledger, log: Log) -> None:
        """Put it into a ledger, which then lacks only the log's later chunks."""
        restore(ledger, [(log, [Chunk(0, 0, self.kept)])])
        carry(ledger, log.owner, self.head.carried)


def stamp_of(rules: RuleBook) -> str:
    """Return what a compacted log must have been made by."""
    return f"{_release()}/{_REVISION} {rules.fingerprint}"


@cache
def _release() -> str:
    return version("gridcredit")


def digests(marks: Iterable[str]) -> list[bytes]:
    """Return marks as they are stored. Two that collide only cause a needless reload."""
    encoded = (mark.encode(errors="replace") for mark in sorted(marks))
    return [hashlib.blake2b(mark, digest_size=_MARK_BYTES).digest() for mark in encoded]


def write_compacted(batch: Batch, owner: str, compacted: CompactedLog | None) -> None:
    """Store an owner's compacted log, or with `None` delete it."""
    key, meta = batch.lease.keys.compacted(owner), batch.lease.keys.meta
    if compacted is None:
        batch.write("HDEL", meta, _field(owner))
        batch.write("UNLINK", key)
        return
    head, made = compacted.head.model_dump_json().encode(), compacted.head.made
    # The checksum of zlib covers the head too.
    kept = zlib.compress(Chunk(0, 0, [head, *compacted.kept]).pack(), 1)
    batch.write("HSET", key, "made", made, "kept", kept, "marks", _sealed(compacted.marks))
    batch.write("HSET", meta, _field(owner), made)


def _field(owner: str) -> str:
    return f"fold:{owner}"


async def read_compacted(
    database: Database, partition: int, log: Log, rules: RuleBook
) -> CompactedLog | None:
    """Return the compacted form of an undated log, if it has one that these rules can use."""
    keys = database.keys(partition)
    with database.asking():
        kept, sealed = await database.redis.hmget(keys.compacted(log.owner), "kept", "marks")
    try:
        text, *messages = Chunk.unpack(zlib.decompress(kept or b"")).messages
        head = CompactionHead.model_validate_json(text)
    except (zlib.error, ValueError):
        return None
    marks = _unsealed(sealed)
    if marks is None or head.log != log.name or head.stamp != stamp_of(rules):
        return None
    with database.asking():
        last = await database.redis.lrange(keys.log(log), head.chunks - 1, head.chunks - 1)
    is_its_log = last and Chunk.unpack(last[0]).commit == head.last
    return CompactedLog(head, messages, marks) if is_its_log else None


async def read_compaction_commits(
    database: Database, partition: int, owners: Sequence[str]
) -> dict[str, int]:
    """Return the `made` of each owner's compacted log, if it has one that holds."""
    meta, fields = database.keys(partition).meta, list(map(_field, owners))
    with database.asking():
        found = await database.redis.hmget(meta, fields) if fields else []
    return {owner: int(made) for owner, made in zip(owners, found, strict=True) if made}


async def read_marks(
    database: Database, partition: int, heads: Mapping[str, CompactionHead]
) -> dict[str, bytes | None]:
    """Return the marks of some owners' compacted logs, or `None` where Redis holds another."""
    keys, pipeline = database.keys(partition), database.redis.pipeline(transaction=False)
    for owner in heads:
        pipeline.hmget(keys.compacted(owner), "made", "marks")
    with database.asking():
        found = await pipeline.execute()
    return {
        owner: _unsealed(sealed) if made == b"%d" % head.made else None
        for (owner, head), (made, sealed) in zip(heads.items(), found, strict=True)
    }


def _sealed(marks: bytes) -> bytes:
    return zlib.crc32(marks).to_bytes(4) + marks


def _unsealed(sealed: bytes | None) -> bytes | None:
    return sealed[4:] if sealed and _sealed(sealed[4:]) == sealed else None
