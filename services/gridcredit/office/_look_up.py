"""Find a few customers' undated events as the topics have them, without pricing their books."""

from collections.abc import Collection
from dataclasses import dataclass, field

from gridcredit.events import Event
from gridcredit.ledger.ledger import owner_of
from gridcredit.office._office import Office
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import LIVE, Chunk
from gridcredit.store.logs._index import read_index
from gridcredit.store.logs._reader import events_in
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import read_progress
from gridcredit.whatif.retracting import Target


@dataclass
class KnownEvents:
    types: dict[Target, set[str]] = field(default_factory=dict)
    """Of the events that have an id, whether they count or are set aside.

    An approval goes together with its request, so it has that type too.
    """


async def look_up(office: Office, owners: Collection[str], words: Collection[str]) -> KnownEvents:
    """Return at least those of some owners' events whose id is among `words`."""
    signs = [b"\\", *(word.encode(errors="replace") for word in words)]

    async def stored(database: Database) -> list[Event]:
        events = []
        for number in range(await database.partitions()):
            index = await read_index(database, number)
            logs = [log for log in index.logs(LIVE) if log.day is None and log.owner in owners]
            async for log, chunks in index.reader.chunks(logs):
                messages = (message for chunk in chunks for message in chunk.messages)
                likely = [it for it in messages if any(sign in it for sign in signs)]
                events += events_in(log, Chunk(0, 0, likely))
        return events

    progress = await read_progress(office.database)
    aside, events = await read_set_aside(office.database), await office.read(stored)
    events += [event for event, _, _ in await office.unread(progress, ["customers"], None, [])]
    known = KnownEvents()
    for entry in aside:
        target = Target(entry.owner or "", entry.event or "")
        known.types.setdefault(target, set()).add(entry.type or "")
    for event in events:
        types = known.types.setdefault(Target(owner_of(event), event.id), set())
        types.add(event.type)
        if getattr(event, "request", None):
            types.add("collateral_request")
    return known
