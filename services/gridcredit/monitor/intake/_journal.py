"""A partition's logs of events: what is added to them, archived, opened again or deleted."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence, Set
from datetime import date, timedelta

from gridcredit.events.release import digest_of
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._keys import MARKET_OWNER, SPAN, Log, is_deleted
from gridcredit.store.layout._records import ARCHIVED, DELETED, LIVE, Chunk
from gridcredit.store.logs._snapshot import Snapshot

OwnerDay = tuple[str, date | None]
"""An owner, and a market day or `None` for its other events."""
_NAMED_FOR = timedelta(days=35)
"""For how many more days a deleted log keeps a line of its own in the index."""


class Journal:
    """Only live logs are loaded on a takeover. Archived ones are kept to explain the past."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.added: dict[OwnerDay, list[bytes]] = defaultdict(list)
        """The messages that wait for the next commit."""
        self.added_to_archive: dict[Log, list[bytes]] = defaultdict(list)
        self.released: list[bytes] = []
        """Those of the messages that an analyst let in."""
        self.deleted: dict[str, list[Log]] = {}
        """By owner, what its index still says of the logs that are gone."""
        for log in snapshot.deleted:
            self.deleted.setdefault(log.owner, []).append(log)
        self._live: dict[OwnerDay, list[Log]] = {}
        for log in snapshot.live:
            self._live.setdefault((log.owner, log.day), []).append(log)
        self._archived = list(snapshot.archived)
        self._reopened: list[Log] = []
        self._sizes = Counter(snapshot.sizes())
        self.events = self._sizes.total()
        """How many events the live logs hold."""

    def logs(self) -> dict[Log, bool]:
        """Return every log, and whether it is live."""
        live = (log for logs in self._live.values() for log in logs)
        return dict.fromkeys(self._archived, False) | dict.fromkeys(live, True)

    def sizes(self) -> Mapping[Log, int]:
        """Return how many events each live log holds."""
        return self._sizes

    def undated(self, owner: str) -> Log | None:
        """Return the log of an owner's events that belong to no day."""
        logs = self._live.get((owner, None), ())
        return logs[0] if len(logs) == 1 else None

    def is_deleted(self, owner: str, day: date) -> bool:
        """Tell whether some of a customer's events of a day may have gone for their age."""
        return is_deleted(self.deleted.get(owner, ()), day)

    def live_days(self) -> list[tuple[str, date]]:
        """Return each owner and day that has a live log."""
        return [(owner, day) for owner, day in self._live if day]

    def write(self, batch: Batch, recorded: int) -> None:
        """Append what has been added."""
        keys = batch.lease.keys
        for log in self._reopened:
            batch.write("HSET", keys.logs(log.owner), log.name, LIVE)
        self._reopened.clear()
        for owner_day, messages in self.added.items():
            if owner_day not in self._live:
                [log] = self._live[owner_day] = [Log(*owner_day, batch.commit)]
                batch.write("HSET", keys.logs(log.owner), log.name, LIVE)
                if log.owner != MARKET_OWNER:
                    batch.write("HSET", keys.owners, log.owner, "")
            log = self._live[owner_day][-1]
            batch.write("RPUSH", keys.log(log), Chunk(batch.commit, recorded, messages).pack())
            self._sizes[log] += len(messages)
            self.events += len(messages)
        self.added.clear()
        for log, messages in self.added_to_archive.items():
            batch.write("RPUSH", keys.log(log), Chunk(batch.commit, recorded, messages).pack())
        self.added_to_archive.clear()
        for message in self.released:
            batch.write("HSET", keys.releases, digest_of(message), message)
        self.released.clear()

    def archive(self, batch: Batch, dropped: Iterable[tuple[str | None, date]]) -> None:
        """Archive the logs of days that the ledger has dropped."""
        for customer, day in dropped:
            for log in self._live.pop((customer or MARKET_OWNER, day), ()):
                batch.write("HSET", batch.lease.keys.logs(log.owner), log.name, ARCHIVED)
                self._archived.append(log)
                self.events -= self._sizes.pop(log)

    def reopen(self, stored: Mapping[Log, Sequence[Chunk]]) -> list[tuple[Log, list[Chunk]]]:
        """Make archived logs live again. Return all their events, to put back into the ledger."""
        events = []
        for log, chunks in stored.items():
            self._archived.remove(log)
            self._reopened.append(log)
            self._live.setdefault((log.owner, log.day), []).append(log)
            self._sizes[log] = sum(len(chunk.messages) for chunk in chunks)
            self.events += self._sizes[log]
            if unwritten := self.added_to_archive.pop(log, []):
                self.added[log.owner, log.day] += unwritten
            events.append((log, [*chunks, Chunk(0, 0, unwritten)]))
        return events

    def forget(self, batch: Batch, through: date, spared: Container[date] = ()) -> date | None:
        """Delete the archived logs up to a day, but on days `spared`. Return the last such day."""
        keys = batch.lease.keys
        old = {log: log.day for log in self._archived if log.day and log.day <= through}
        old = {log: day for log, day in old.items() if day not in spared}
        for log in old:
            batch.write("UNLINK", keys.log(log))
            if log.owner == MARKET_OWNER:
                batch.write("HDEL", keys.logs(log.owner), log.name)
            else:
                batch.write("HSET", keys.logs(log.owner), log.name, DELETED)
                self.deleted.setdefault(log.owner, []).append(log)
        self._archived = [log for log in self._archived if log not in old]
        self._join_deleted(batch, {log.owner for log in old} - {MARKET_OWNER}, through)
        return max(old.values(), default=None)

    def _join_deleted(self, batch: Batch, owners: Set[str], through: date) -> None:
        """Have one span stand for the oldest. It stops short of any day that still has a log."""
        ends = dict.fromkeys(sorted(owners), through - _NAMED_FOR)
        for log in self.logs() if owners else ():
            if log.day and log.owner in ends:
                ends[log.owner] = min(ends[log.owner], log.day)
        for owner, end in ends.items():
            its, key = sorted(self.deleted[owner]), batch.lease.keys.logs(owner)
            joined = [log for log in its if log.day and log.day < end][1:]
            if len(joined) > 1:
                span = joined[-1]._replace(begun=SPAN)
                batch.write_many("HDEL", key, [log.name for log in joined])
                batch.write("HSET", key, span.name, DELETED)
                self.deleted[owner] = [its[0], span, *its[1 + len(joined) :]]
