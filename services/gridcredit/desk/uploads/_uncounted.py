"""Which of a file's events will not count, so that "added" means counted.

Only the logs of the file's own customers and days are read, and nothing is priced.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime

from gridcredit.admission._admission import _SUPERSEDED, Admission
from gridcredit.admission._classify import ACCEPTED, Arrival, Classification, Verdict
from gridcredit.bus import partition_of
from gridcredit.desk.uploads._rows import _MADE_UP, _named, _skipped
from gridcredit.desk.uploads.reading import Contents, _plain, _shipped_rules
from gridcredit.events import Event, parse_event
from gridcredit.events._decoder import DecodedEvent, decode_event
from gridcredit.ledger import Ledger
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.library.notices import Notice
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.layout._records import LIVE
from gridcredit.store.logs._index import read_index
from gridcredit.store.logs._reader import restore

MOST_CHECKED = 100_000
"""A file with more events than this is not compared with the books."""
_BEFORE_THE_CAUSE = {Verdict.HOLD: "held for an analyst: ", Verdict.LATE: "late: "}


def cause_of(found: Classification) -> str:
    """Say why an event changes no figure."""
    return _BEFORE_THE_CAUSE.get(found.verdict, "") + found.cause


async def note_uncounted(database: Database, contents: Contents) -> None:
    """Add to `uncounted`. Skip each old row of bids or schedules that was retracted, and warn of
    each that undoes a later one."""
    left_out = contents.skipped | contents.standing
    numbers = [n for n in range(len(contents.messages)) if n not in left_out]
    if not numbers:
        return
    events = [decode_event(contents.messages[n].value) for n in numbers]
    ledger, stored = await _books_for(database, events)
    admission = Admission(ledger)
    for number, event in zip(numbers, events, strict=True):
        message = contents.messages[number].value
        taken = stored.as_last_taken(event, message, is_timed=event.time != contents.time)
        is_stated_anew = number in contents.to_judge
        is_resaved = taken and taken.id != event.id and not is_stated_anew
        if taken and is_resaved and (retraction := ledger.retraction_of(taken)):
            contents.skipped.add(number)
            contents.uncounted[number] = _skipped(f"would undo the {_named(retraction)}").remark
            continue
        found = admission.receive(event, message, Arrival(ledger.market.closed, contents.time))
        if found.verdict is not Verdict.ACCEPT or found is _SUPERSEDED:
            contents.uncounted[number] = cause_of(found)
        elif found is ACCEPTED and taken and (later := stored.superseding(taken)):
            cause = f"it was taken before, and undoes the later {later.type} {later.id}"
            contents.warnings.append(Notice("warning", contents.places[number], cause))


class _StoredRows:
    """The stored bids and schedules, by their facts."""

    def __init__(self) -> None:
        self._by_fact: dict[object, list[tuple[DecodedEvent, bytes]]] = defaultdict(list)

    def add(self, message: bytes) -> None:
        if hasattr(event := decode_event(message), "bid") and day_of(event):
            self._by_fact[self._fact(event)].append((event, message))

    def as_last_taken(self, row: DecodedEvent, message: bytes, *, is_timed: bool) -> Event | None:
        """Return the latest event of a row. Its made-up id differs if it was saved another way."""
        same = [
            (it, its)
            for it, its in self._by_fact.get(self._fact(row), ())
            if it.id == row.id
            or (
                it.id.startswith(_MADE_UP)
                and row.id.startswith(_MADE_UP)
                and (it.time == row.time or not is_timed)
                and _values(its) == _values(message)
            )
        ]
        return parse_event(max(same, key=_rank)[1]) if same else None

    def superseding(self, taken: Event) -> DecodedEvent | None:
        """Return the event that has superseded a stored one."""
        latest, _ = max(self._by_fact[self._fact(taken)], key=_rank)
        return None if latest.id == taken.id else latest

    @staticmethod
    def _fact(event: DecodedEvent) -> object:
        names = ("customer", "bid", "hour", "market")
        return event.topic, *(getattr(event, name, None) for name in names)


def _rank(stored: tuple[DecodedEvent, bytes]) -> tuple[datetime, str]:
    return stored[0].time, stored[0].id


def _values(message: bytes) -> object:
    return _plain(parse_event(message).model_dump(exclude={"id", "time"}))


async def _books_for(
    database: Database, events: Sequence[DecodedEvent]
) -> tuple[Ledger, _StoredRows]:
    rows, count = _StoredRows(), await database.partitions()
    if not count:
        return Ledger(_shipped_rules()), rows
    wanted: set[tuple[str, date | None]] = {(owner_of(it), day_of(it)) for it in events}
    owners = {owner for owner, _ in wanted}
    wanted |= {(owner, None) for owner in {*owners, MARKET_OWNER}}
    numbers = {partition_of(it.encode(), count) for it in owners - {MARKET_OWNER}} or {0}
    ledger = None
    for number in numbers:
        index = await read_index(database, number)
        ledger = ledger or Ledger(index.rules)
        logs = [log for log in index.logs(LIVE) if (log.owner, log.day) in wanted]
        async for log, chunks in index.reader.chunks(logs):
            restore(ledger, [(log, chunks)])
            if log.day and log.owner:
                for message in (it for chunk in chunks for it in chunk.messages):
                    rows.add(message)
        wanted = {it for it in wanted if it[0] != MARKET_OWNER}
    assert ledger is not None
    return ledger, rows
