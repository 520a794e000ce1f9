"""Read a partition as it stood at one commit, while its owner goes on writing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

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
    logged_texts_of,
    rule_texts_of,
    standings_of,
    unpack_outgoing,
)
from gridcredit.store.logs._index import read_index
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch._state import AlertAndCallState

_Value = TypeVar("_Value")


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
    logged_texts: tuple[str, ...] | None = None
    """The rule files that its events put in force, in place of `rule_texts`."""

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
        """Return the rules to begin a ledger with. The market's undated log has any later ones."""
        return rules_from_texts(self.rule_texts)

    def rules_in_force(self, given: RuleBook) -> RuleBook:
        """Return the rules that a ledger comes to, if it begins with those `given`."""
        return given if self.logged_texts is None else rules_from_texts(self.logged_texts)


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
    also = [keys.outbox, keys.standings, keys.aside, keys.pending]
    if contents:
        also.append(keys.positions)
    index = await read_index(database, partition, *also)
    stored, live = index.stored, {log: list[Chunk]() for log in index.logs(LIVE)}
    if contents:
        live = {log: chunks async for log, chunks in index.reader.chunks(live)}

    def values(key: str, read: Callable[[bytes], _Value]) -> dict[str, _Value]:
        return {name.decode(): read(text) for name, text in stored.get(key, {}).items()}

    return Snapshot(
        epoch=int(index.meta.get(b"epoch", 0)),
        owner=index.claim,
        commit=index.commit,
        progress=index.progress,
        rule_texts=rule_texts_of(index.meta),
        logged_texts=logged_texts_of(index.meta),
        totals=values(keys.totals, bytes.decode),
        positions=values(keys.positions, int),
        standings=standings_of(stored[keys.standings]),
        outbox=[unpack_outgoing(packed, partition) for packed in stored[keys.outbox]],
        live=live,
        archived=index.logs(ARCHIVED),
        deleted=index.logs(DELETED),
        aside=values(keys.aside, SetAside.model_validate_json),
        pending=values(keys.pending, PendingBatch.model_validate_json),
    )
