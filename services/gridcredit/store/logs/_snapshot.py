"""Read a partition as it stood at one commit, while its owner goes on writing."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from gridcredit.bus import Outgoing
from gridcredit.errors import StateError
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import (
    ARCHIVED,
    DELETED,
    LIVE,
    Chunk,
    PendingBatch,
    Progress,
    SetAside,
    unpack_outgoing,
)
from gridcredit.store.logs._index import progress_of, read_together, rule_texts_of, standings_of
from gridcredit.store.logs._reader import read_logs
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch._state import AlertAndCallState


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
