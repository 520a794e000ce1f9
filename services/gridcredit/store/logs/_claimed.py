"""Read a partition that one has claimed, in small requests. The fence keeps it still meanwhile."""

from collections import deque
from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any

from gridcredit.errors import StateError
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import ClaimLost, Lease
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._compacted import CompactedLog, read_compacted, read_compaction_commits
from gridcredit.tariff.rules import RuleBook

_LOGS_PER_REQUEST = 16
_BYTES_PER_LOG = 1 << 16
"""What a request aims to take from each log. Chunks differ in size, so their number adapts."""
_GROWTH = 4
_FIELDS_PER_SCAN = 1000


class ClaimedReader:
    """Each request also tests the fence, and raises `ClaimLost` if that has moved."""

    def __init__(self, database: Database, partition: int, lease: Lease) -> None:
        self._database, self._partition, self._lease = database, partition, lease

    async def folds(
        self, logs: Iterable[Log], rules: RuleBook
    ) -> AsyncIterator[tuple[Log, CompactedLog | None]]:
        """Yield each log that has a fold, with that fold if it can be used."""
        standing = {log.owner: log for log in logs if log.day is None}
        named = await read_compaction_commits(self._database, self._partition, sorted(standing))
        for owner, made in named.items():
            fold = await read_compacted(self._database, self._partition, standing[owner], rules)
            yield standing[owner], fold if fold and fold.head.made == made else None

    async def messages(
        self, logs: Iterable[Log], starts: Mapping[Log, int]
    ) -> AsyncIterator[tuple[Log, list[bytes]]]:
        """Yield what some logs hold from any chunk in `starts` on, a part of one log at a time."""
        keys, commit = self._lease.keys, self._lease.commit
        waiting = deque((log, starts.get(log, 0), _GROWTH) for log in logs)
        while waiting:
            pages = [waiting.popleft() for _ in range(min(len(waiting), _LOGS_PER_REQUEST))]
            asked = (("LRANGE", keys.log(log), at, at + count - 1) for log, at, count in pages)
            for (log, at, count), packed in zip(pages, await self._ask(*asked), strict=True):
                if not packed and not at:
                    raise StateError(f"{self._database.name} has lost the key {keys.log(log)}")
                if len(packed) == count:
                    fitting = count * _BYTES_PER_LOG // (sum(map(len, packed)) + 1) + 1
                    waiting.appendleft((log, at + count, min(fitting, count * _GROWTH)))
                chunks = (it for it in map(Chunk.unpack, packed) if it.commit <= commit)
                yield log, [message for chunk in chunks for message in chunk.messages]

    async def unlike(self, amounts: Mapping[str, int]) -> tuple[dict[str, int], int]:
        """Return the positions that are stored with other cents, and how many are stored at all."""
        [stored] = await self._ask(("HMGET", self._lease.keys.positions, *amounts))
        pairs = zip(amounts.items(), stored, strict=True)
        unlike = {name: cents for (name, cents), had in pairs if had != b"%d" % cents}
        return unlike, len(stored) - stored.count(None)

    async def position_count(self) -> int:
        """Return how many positions are stored."""
        [count] = await self._ask(("HLEN", self._lease.keys.positions))
        return int(count)

    async def position_fields(self) -> AsyncIterator[list[str]]:
        """Yield the fields of the stored positions, some at a time."""
        key, cursor = self._lease.keys.positions, None
        while cursor != 0:
            with self._database.asking():
                cursor, some = await self._database.redis.hscan(
                    key, cursor or 0, count=_FIELDS_PER_SCAN
                )
            yield [field.decode() for field in some]
        await self._ask()

    async def _ask(self, *commands: tuple[str | int, ...]) -> list[Any]:
        pipeline = self._database.redis.pipeline(transaction=False)
        for command in commands:
            pipeline.execute_command(*command)
        with self._database.asking():
            *answers, owner = await pipeline.hget(self._lease.keys.meta, "owner").execute()
        if owner != self._lease.token.encode():
            raise ClaimLost(self._partition)
        return list(answers)
