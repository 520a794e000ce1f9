"""Take in many of a customer's bids and schedules at once, as when a ledger is restored."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from gridcredit.ledger.ledger import Ledger
from gridcredit.ledger.transaction import TransactionFacts


class DayFacts(NamedTuple):
    """Facts of one customer and market day. Each sequence has one item for each event."""

    customer: str
    day: date
    ids: Sequence[str]
    keys: Sequence[tuple[str, datetime]]
    """The transaction's id and hour."""
    slots: Sequence[str]
    """The market of a bid or a withdrawal, and the type of a schedule."""
    facts: Sequence[Any]


def record_all(ledger: Ledger, found: DayFacts) -> bool:
    """Do what `Ledger.record` would with each event. Tell whether that could be done.

    It cannot if the day is not open yet, or if some of the events are retracted.
    """
    book, retracted = ledger.books.get(found.customer), ledger.retractions.get(found.customer)
    day = book.days.get(found.day) if book else None
    if day is None or (retracted and not retracted.keys().isdisjoint(found.ids)):
        return False
    records, changed = day.records, []
    for key, slot, fact in zip(found.keys, found.slots, found.facts, strict=True):
        record = records.get(key)
        if record is None:
            record = records[key] = TransactionFacts(key[0])
        route = record.route
        record.record_fact(slot, fact)
        if record.conflict:
            record.count_curves(ledger.market.places)
        if record.position is None or record.route != route:
            day.place(record, key[1])
        else:
            changed.append(record)
    day.note_changed(changed)
    return True
