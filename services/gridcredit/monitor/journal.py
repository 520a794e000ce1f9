"""A partition's logs of applied events: what is added to them, archived and at last deleted."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date

from gridcredit.store.keys import MARKET_OWNER, Log
from gridcredit.store.records import ARCHIVED, LIVE, Chunk
from gridcredit.store.snapshot import Snapshot
from gridcredit.store.writer import Batch


class Journal:
    """Only live logs are loaded on a takeover. Archived ones are kept to explain the past."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.added: dict[tuple[str, date | None], list[bytes]] = defaultdict(list)
        """By owner and day, the messages that wait for the next commit."""
        self.added_to_archive: dict[Log, list[bytes]] = defaultdict(list)
        self._live = {(log.owner, log.day): log for log in snapshot.live}
        self._archived = list(snapshot.archived)
        self._sizes = Counter(snapshot.sizes())
        self.events = self._sizes.total()
        """How many events the live logs hold."""

    def logs(self) -> dict[Log, bool]:
        """Return every log, and whether it is live."""
        return dict.fromkeys(self._archived, False) | dict.fromkeys(self._live.values(), True)

    def sizes(self) -> Mapping[Log, int]:
        """Return how many events each live log holds."""
        return self._sizes

    def write(self, batch: Batch, recorded: int) -> None:
        """Append what has been added."""
        keys = batch.lease.keys
        for place, messages in self.added.items():
            log = self._live.get(place)
            if log is None:
                log = self._live[place] = Log(*place, batch.commit)
                batch.write("HSET", keys.logs(log.owner), log.name, LIVE)
            batch.write("RPUSH", keys.log(log), Chunk(batch.commit, recorded, messages).pack())
            self._sizes[log] += len(messages)
            self.events += len(messages)
        self.added.clear()
        for log, messages in self.added_to_archive.items():
            batch.write("RPUSH", keys.log(log), Chunk(batch.commit, recorded, messages).pack())
        self.added_to_archive.clear()

    def archive(self, batch: Batch, dropped: Iterable[tuple[str | None, date]]) -> None:
        """Archive the logs of days that the ledger has dropped."""
        for customer, day in dropped:
            log = self._live.pop((customer or MARKET_OWNER, day), None)
            if log is not None:
                batch.write("HSET", batch.lease.keys.logs(log.owner), log.name, ARCHIVED)
                self._archived.append(log)
                self.events -= self._sizes.pop(log)

    def forget(self, batch: Batch, through: date) -> date | None:
        """Delete the archived logs up to a day. Return the last day that had one."""
        old = {log: log.day for log in self._archived if log.day and log.day <= through}
        for log in old:
            batch.write("UNLINK", batch.lease.keys.log(log))
            batch.write("HDEL", batch.lease.keys.logs(log.owner), log.name)
        self._archived = [log for log in self._archived if log not in old]
        return max(old.values(), default=None)
