"""One hour at one location: its prices and rates, and the positions that read them."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, Literal

from gridcredit.events.market import Rates
from gridcredit.ledger.position import Position, SourceEvent, StalePositions
from gridcredit.ledger.prices import Stamp
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.inputs import Quote
from gridcredit.tariff.rules import Rules

Price = Literal["dam", "rt", "rtc"]
Reading = Price | Literal["selling", "buying"]


class HourLocationQuote(Quote):
    """A quote that knows where its values came from and who reads them."""

    __slots__ = ("hour", "label", "location", "pool", "readers", "rules", "stamps", "tables")

    def __init__(self, hour: datetime, location: str, rules: Rules) -> None:
        self.hour = hour
        self.location = location
        self.rules = rules
        self.label = f"{local_text(hour)} at {location}"
        self.pool = hour, location
        """The hour and the one name of the place, by which exports and virtuals are pooled."""
        self.dam = self.rt = self.rtc = None
        self.stamps: dict[Price, Stamp] = {}
        """The stamp of each price, which may have come under another spelling of the place."""
        self.tables: Sequence[Rates] = ()
        """The market's tables as they stand. A rate names the month of its own."""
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

    def put(self, price: Price, found: tuple[Stamp, Any] | None, stale: StalePositions) -> None:
        """Take a price with its stamp, or lose it."""
        value = None
        if found is None:
            self.stamps.pop(price, None)
        else:
            self.stamps[price], value = found
        if value != getattr(self, price):
            setattr(self, price, value)
            self.changed(price, stale)

    def sources(self, reads: tuple[Reading, ...]) -> Iterator[SourceEvent]:
        """Yield the events that gave the values in `reads`."""
        for price, (time, event) in self.stamps.items():
            if price in reads:
                yield SourceEvent("ham_closed" if price == "rtc" else "prices", event, time)
        for side in ("selling", "buying"):
            for table in self.tables if side in reads else ():
                if table.month == getattr(self, side).month:
                    yield SourceEvent(table.type, table.id, table.time)
