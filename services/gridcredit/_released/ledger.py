"""The ledger's earlier methods. Most gave True, False or None in place of a `FactOutcome`."""

from collections.abc import Hashable, Iterable
from typing import Any

from gridcredit.events.transactions import Bid, BidWithdrawn, DamSchedule, RtSchedule
from gridcredit.ledger.contest import compete
from gridcredit.ledger.day import Day
from gridcredit.ledger.position import StalePositions

Taken = bool | None


def record(self: Any, event: Any) -> Any:
    return self.add(event).value


def record_in_table(self: Any, event: Any, stale: StalePositions) -> Any:
    return self.add(event, stale).value


def record_settlement(self: Any, event: Any) -> Any:
    return self.add_settlement(event).value


def record_payment(self: Any, event: Any) -> Any:
    return self.add_payment(event).value


def contest(holder: Any, key: Hashable, known: Any, fact: Any) -> Any:
    return compete(holder, key, known, fact).value


def record_price(self: Any, price: str, stamp: Any, value: Any, stale: StalePositions) -> bool:
    if price in self.stamps and (stamp, value) <= (self.stamps[price], getattr(self, price)):
        return False
    self.put(price, (stamp, value), stale)
    return True


def note_changed(self: Day, records: Iterable[Any]) -> None:
    self._stale.update(dict.fromkeys(record.position for record in records))


TRANSACTION_EVENTS = dict.fromkeys((Bid, BidWithdrawn, DamSchedule, RtSchedule), record)
