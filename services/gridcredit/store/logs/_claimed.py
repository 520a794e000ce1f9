"""Read a partition that one has claimed, in small requests. The fence keeps it still meanwhile."""

from collections.abc import AsyncIterator, Iterable, Mapping
from typing import Any

from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import ClaimLost, Lease
from gridcredit.store.layout._keys import Log
from gridcredit.store.logs._compacted import CompactedLog, read_compacted, read_compaction_commits
from gridcredit.store.logs._reader import LogReader
from gridcredit.tariff.rules import RuleBook

_FIELDS_PER_SCAN = 1000


class ClaimedReader(LogReader):
    """Each request also tests the fence, and raises `ClaimLost` if that has moved."""

    _logs_per_request = 16
    _first_page = 4

    def __init__(self, database: Database, partition: int, lease: Lease) -> None:
        super().__init__(database, partition, lease.commit)
        self._lease = lease

    async def folds(
        self, logs: Iterable[Log], rules: RuleBook
    ) -> AsyncIterator[tuple[Log, CompactedLog | None]]:
        """Yield each log that has been compacted, with the result if that can be used."""
        undated = {log.owner: log for log in logs if log.day is None}
        named = await read_compaction_commits(self._database, self._partition, sorted(undated))
        for owner, made in named.items():
            found = await read_compacted(self._database, self._partition, undated[owner], rules)
            yield undated[owner], found if found and found.head.made == made else None

    async def messages(
        self, logs: Iterable[Log], starts: Mapping[Log, int]
    ) -> AsyncIterator[tuple[Log, list[bytes]]]:
        """Yield what some logs hold from any chunk in `starts` on, a part of one log at a time."""
        self._commit = self._lease.commit
        async for log, chunks in self.chunks(logs, starts):
            yield log, [message for chunk in chunks for message in chunk.messages]

    async def unlike(self, amounts: Mapping[str, int]) -> tuple[dict[str, int], int]:
        """Return the positions that are stored with other cents, and how many are stored at all."""
        [stored] = await self._ask(("HMGET", self._keys.positions, *amounts))
        pairs = zip(amounts.items(), stored, strict=True)
        unlike = {name: cents for (name, cents), had in pairs if had != b"%d" % cents}
        return unlike, len(stored) - stored.count(None)

    async def position_count(self) -> int:
        """Return how many positions are stored."""
        [count] = await self._ask(("HLEN", self._keys.positions))
        return int(count)

    async def position_fields(self) -> AsyncIterator[list[str]]:
        """Yield the fields of the stored positions, some at a time."""
        key, cursor = self._keys.positions, None
        while cursor != 0:
            with self._database.asking():
                cursor, some = await self._database.redis.hscan(
                    key, cursor or 0, count=_FIELDS_PER_SCAN
                )
            yield [field.decode() for field in some]
        await self._ask()

    async def _ask(self, *commands: tuple[str | int, ...]) -> list[Any]:
        *answers, owner = await super()._ask(*commands, ("HGET", self._keys.meta, "owner"))
        if owner != self._lease.token.encode():
            raise ClaimLost(self._partition)
        return answers
