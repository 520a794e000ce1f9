"""One hour at one location: its prices and rates, and the positions that read them."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, Literal

from gridcredit.ledger.contest import Beaten, contest, without
from gridcredit.ledger.position import Position, Source, StalePositions, Taken
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.inputs import Quote
from gridcredit.tariff.rules import Rules

Price = Literal["dam", "rt", "rtc"]
Reading = Price | Literal["selling", "buying"]


class Cell(Quote):
    """A quote that knows where its values came from and who reads them."""

    __slots__ = (
        "beaten",
        "hour",
        "label",
        "lenders",
        "location",
        "readers",
        "rules",
        "stamps",
        "tables",
    )

    def __init__(self, hour: datetime, location: str, rules: Rules) -> None:
        self.hour = hour
        self.location = location
        self.rules = rules
        self.label = f"{local_text(hour)} at {location}"
        self.dam = self.rt = self.rtc = None
        self.stamps: dict[Price, tuple[datetime, str]] = {}
        """The stamp of each price that was given under this cell's own spelling."""
        self.lenders: dict[Price, Cell] | None = None
        """For any other price, the cell of the same place and hour that it is taken from."""
        self.beaten: Beaten = None
        self.tables: dict[str, Source] = {}
        self.readers: dict[tuple[Reading, ...], StalePositions] = {}

    def watch(self, position: Position, reads: tuple[Reading, ...]) -> None:
        """Have a position repriced whenever one of the values that it `reads` changes."""
        readers = self.readers.get(reads)
        if readers is None:
            readers = self.readers[reads] = {}
        readers[position] = None

    def unwatch(self, position: Position, reads: tuple[Reading, ...]) -> None:
        """Undo `watch`."""
        self.readers[reads].pop(position, None)

    def changed(self, value: Reading, stale: StalePositions) -> None:
        """Mark the readers of a value for repricing."""
        for reads, readers in self.readers.items():
            if value in reads:
                stale.update(readers)

    def record(
        self, price: Price, stamp: tuple[datetime, str], value: Any, stale: StalePositions
    ) -> Taken:
        """Make a price the fact, unless a later one is known."""
        known = getattr(self, price)
        if price in self.stamps and not (
            taken := contest(self, price, (*self.stamps[price], known), (*stamp, value))
        ):
            return taken
        self.stamps[price] = stamp
        if value != known:
            setattr(self, price, value)
            self.changed(price, stale)
        return True

    def borrow(self, price: Price, lender: "Cell | None", stale: StalePositions) -> None:
        """Take a price that this cell lacks from another spelling's cell, or stop doing so."""
        if lender is not None:
            self.lenders = {**(self.lenders or {}), price: lender}
        elif self.lenders:
            self.lenders.pop(price, None)
        value = lender and getattr(lender, price)
        if value != getattr(self, price):
            setattr(self, price, value)
            self.changed(price, stale)

    def retract(self, event: str, stale: StalePositions) -> bool:
        """Take back an event's prices, so that those that it beat stand. Tell if it had any."""
        facts = [(price, (*stamp, getattr(self, price))) for price, stamp in self.stamps.items()]
        facts += self.beaten or ()
        if not any(fact[1] == event for _, fact in facts):
            return False
        for price in self.stamps:
            setattr(self, price, None)
            self.changed(price, stale)
        self.stamps, self.beaten = {}, None
        for price, (time, id, value) in without({event}, facts):
            self.record(price, (time, id), value, stale)
        return True

    def sources(self, reads: tuple[Reading, ...]) -> Iterator[Source]:
        """Yield the events that gave the values in `reads`."""
        borrowed = {price: cell.stamps[price] for price, cell in (self.lenders or {}).items()}
        for price, (time, event) in (borrowed | self.stamps).items():
            if price in reads:
                yield Source("ham_closed" if price == "rtc" else "prices", event, time)
        yield from (source for side, source in self.tables.items() if side in reads)
