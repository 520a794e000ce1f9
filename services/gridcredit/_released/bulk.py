"""The bulk reader of stored bids and schedules, on top of `decode_event` and `Ledger.add`."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from gridcredit.events import RejectedEvent
from gridcredit.events._decoder import (
    TRADE_CLASSES,
    DecodedBid,
    DecodedBlock,
    DecodedDamSchedule,
    DecodedRtSchedule,
    DecodedTrade,
    DecodedWithdrawal,
    decode_event,
)
from gridcredit.ledger import Ledger
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import market_day


class DayFacts(NamedTuple):
    """Facts of one customer and market day. Each sequence has one item for each event."""

    customer: str
    day: date
    ids: Sequence[str]
    keys: Sequence[tuple[str, datetime]]
    slots: Sequence[str]
    facts: Sequence[Any]


def read_trades(messages: Sequence[bytes]) -> DayFacts | None:
    """Return the facts in some messages, if all are of one customer's day of trading."""
    try:
        events: list[Any] = [decode_event(message) for message in messages]
    except RejectedEvent:
        return None
    if not TRADE_CLASSES.issuperset(map(type, events)):
        return None
    days = {(event.customer, market_day(event.hour)) for event in events}
    if len(days) != 1:
        return None
    slots, facts = zip(*map(_slot_and_fact, events), strict=True)
    keys = [(event.bid, event.hour) for event in events]
    return DayFacts(*days.pop(), [event.id for event in events], keys, list(slots), list(facts))


def record_all(ledger: Ledger, found: DayFacts) -> bool:
    """Take the facts in, unless their day is not open or some of their events are retracted."""
    book, retracted = ledger.books.get(found.customer), ledger.retractions.get(found.customer, {})
    if book is None or found.day not in book.days or not retracted.keys().isdisjoint(found.ids):
        return False
    for key, slot, fact in zip(found.keys, found.slots, found.facts, strict=True):
        ledger.add(_event(slot, fact, found.customer, *key))
    return True


def record_fact(self: TransactionFacts, slot: str, fact: Any) -> None:
    self.add(_event(slot, fact, "", self.bid, None))


def _slot_and_fact(event: Any) -> tuple[str, Any]:
    alone = TransactionFacts(event.bid)
    alone.add(event)
    return alone._facts()[0]


def _event(slot: Any, fact: Any, customer: str, bid: str, hour: datetime | None) -> DecodedTrade:
    stamp = fact[1], fact[0], customer, bid, hour
    if slot == "dam_schedule":
        return DecodedDamSchedule(*stamp, fact[2])
    if slot == "rt_schedule":
        return DecodedRtSchedule(*stamp, fact[2])
    if not fact[2]:
        return DecodedWithdrawal(*stamp, slot)
    kind, *path = fact[2]
    blocks = tuple(DecodedBlock(mwh, price) for price, mwh in fact[3])
    return DecodedBid(*stamp, slot, kind, path[0], path[0], path[-1], blocks, fact[4])
