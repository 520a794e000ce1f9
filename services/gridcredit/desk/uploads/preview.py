"""Apply a file to a copy of the books that it touches. Nothing is sent."""

from collections.abc import Collection, Iterable
from datetime import datetime
from typing import NamedTuple, cast

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import FOR_THE_GATE, Arrival
from gridcredit.admission._file_gate import FileGate
from gridcredit.bus import partition_of
from gridcredit.desk.uploads._uncounted import cause_of
from gridcredit.desk.uploads.outcome import _IGNORED_SHOWN, Remark
from gridcredit.desk.uploads.reading import Contents
from gridcredit.errors import Unavailable
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.events.batches import BidBatch
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.ledger import owner_of
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.logs._reader import restore
from gridcredit.store.logs._snapshot import read_snapshot
from gridcredit.store.queries._decisions import read_decision


class UploadImpact(NamedTuple):
    """What a file would do."""

    changes: dict[str, tuple[Totals | None, Totals | None]]
    """The figures before and after, of each customer whose figures move. `None` is no customer."""
    ignored: list[Remark]
    """The first of the events that would not count."""
    ignored_count: int


async def effect_of(
    database: Database, contents: Contents, unread: Iterable[tuple[Event, bytes, Arrival]] = ()
) -> UploadImpact:
    """`unread` is what the monitors have yet to read, and so will read first."""
    keys = {message.key for message in contents.messages}
    customers = None if None in keys else {key.decode() for key in keys if key}
    ledger = await _copy_of_books(database, customers)
    for event, value, arrival in unread:
        if customers is None or owner_of(event) in customers or event.topic == MARKET_TOPIC:
            Admission(ledger).receive(event, value, Arrival(ledger.market.closed, arrival.appended))
    before, ignored, count = ledger.totals(), list[Remark](), 0
    admission, gate = Admission(ledger), FileGate(ledger)
    for number, (place, message) in enumerate(zip(contents.places, contents.messages, strict=True)):
        if number in contents.standing:
            continue
        if isinstance(event := parse_event(message.value), BidBatch):
            gate.give(await read_decision(database, event.customer, event.batch))
        if number in contents.skipped:
            cause = contents.uncounted[number]
        else:
            cause = _why_ignored(admission, gate, event, message.value, contents.time)
        if cause:
            count += 1
            if count <= _IGNORED_SHOWN:
                ignored.append(Remark(place=place, cause=cause))
    after = ledger.totals()
    both = {name: (before.get(name), after.get(name)) for name in sorted({*before, *after})}
    return UploadImpact(
        {name: its for name, its in both.items() if its[0] != its[1]}, ignored, count
    )


def _why_ignored(
    admission: Admission, gate: FileGate, event: Event, message: bytes, now: datetime
) -> str:
    """Admit an event as the monitor would. Say why it changes no figure, if it does not."""
    if retraction := admission.ledger.retraction_of(event):
        return f"its id has been retracted: {retraction.reason}"
    found = admission.receive(event, message, Arrival(admission.ledger.market.closed, now))
    if found is not FOR_THE_GATE:
        return cause_of(found)
    try:
        decision, _ = gate.take(cast(BidBatch, event), now)
    except RejectedEvent as error:
        return str(error)
    return "" if decision.accepted else f"the gate would reject it: {decision.summary}"


async def _copy_of_books(database: Database, customers: Collection[str] | None) -> Ledger:
    """Return the market's facts, with the books of some customers or of all."""
    count = await database.partitions()
    if not count:
        raise Unavailable("no monitor has stored any figures to compare the file with")
    numbers = {partition_of(name.encode(), count) for name in customers or ()}
    ledger = None
    for number in range(count) if customers is None else numbers or {0}:
        snapshot = await read_snapshot(database, number)
        ledger = ledger or Ledger(snapshot.rules())
        wanted = (
            (log, chunks)
            for log, chunks in snapshot.live.items()
            if customers is None or log.owner == MARKET_OWNER or log.owner in customers
        )
        restore(ledger, wanted)
    assert ledger is not None
    return ledger
