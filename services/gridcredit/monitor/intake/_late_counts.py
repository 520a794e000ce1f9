"""How many late messages each id has had, since a retraction takes them out of the report."""

from collections import Counter
from collections.abc import Iterable

from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._records import Progress, SetAside


class LateCounts:
    """They stay in Redis, even once a message is released or dismissed, and take no memory."""

    def __init__(self, progress: Progress, listed: Iterable[SetAside]) -> None:
        self._progress = progress
        self._added = Counter[str]()
        self._to_look_up: list[str] = []
        self._to_delete: list[str] = []
        if not progress.has_late_counts:  # An earlier format knows only those that it still lists.
            for entry in listed:
                if entry.reason == "late" and entry.event:
                    self._added[_field(entry.owner or "", entry.event)] += entry.count
            progress.has_late_counts = True

    def note_late(self, owner: str, event: str) -> None:
        self._progress.late += 1
        self._added[_field(owner, event)] += 1

    def note_retracted(self, owner: str, event: str) -> None:
        """Take the first retraction of an id. Later messages with that id are not late."""
        if self._progress.late:
            self._progress.late_retracted += self._added.pop(_field(owner, event), 0)
            self._to_look_up.append(_field(owner, event))

    async def look_up(self, database: Database, lease: Lease) -> None:
        """Read the stored counts of the ids that were retracted. Call it before any commit."""
        if not self._to_look_up:
            return
        with database.asking():
            counts = await database.redis.hmget(lease.keys.late, self._to_look_up)
        for field, count in zip(self._to_look_up, counts, strict=True):
            if count:
                self._progress.late_retracted += int(count)
                self._to_delete.append(field)
        self._to_look_up = []

    def write(self, batch: Batch) -> None:
        key = batch.lease.keys.late
        for field, count in self._added.items():
            batch.write("HINCRBY", key, field, count)
        batch.write_many("HDEL", key, self._to_delete)
        self._added.clear()
        self._to_delete.clear()


def _field(owner: str, event: str) -> str:
    return f"{owner}\x1e{event}"
