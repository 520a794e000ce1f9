"""The positions that transactions make: which formula prices each, and what it reads."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import ClassVar

from gridcredit.ledger.cell import Cell, Reading
from gridcredit.ledger.due import Awaited, Due, awaited
from gridcredit.ledger.position import Position, Source, Sums
from gridcredit.ledger.settlements import NetOwed
from gridcredit.ledger.transaction import Record
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.exemption import is_exempt
from gridcredit.tariff.exports import export_requirement
from gridcredit.tariff.imports import import_credit_requirement
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.rules import Rules
from gridcredit.tariff.virtuals import virtual_requirement
from gridcredit.tariff.wheels import wheels_through_requirement
from gridcredit.tariff.working import Working


class DayTerms:
    """What holds for all of a customer's positions on one market day."""

    __slots__ = ("date", "due", "exempt", "owed", "rules", "settled")

    def __init__(self, day: date, rules: Rules, owed: dict[str, NetOwed]) -> None:
        self.date = day
        self.rules = rules
        self.owed = owed
        self.settled: set[str] = set()
        """The scopes that are settled, and `unknown` once both are."""
        self.exempt = False
        self.due = Due.NOTHING

    def test_exemption(self, work: Working) -> bool:
        """Tell whether the customer's imports are exempt on this day."""
        record = self.owed["external"].imports
        return is_exempt(self.date, record, self.rules.import_exemption, work)


class Trade(Position):
    """A position made of transactions. It is 0 once its scope and day are settled."""

    __slots__ = ("cell", "records", "terms")
    scope: ClassVar[str]
    reads: ClassVar[tuple[Reading, ...]]

    def __init__(self, sums: Sums, terms: DayTerms, cell: Cell) -> None:
        self.sums = sums
        self.cents = 0
        self.gaps = ()
        self.terms = terms
        self.cell = cell
        self.records: list[Record] = []
        cell.watch(self, self.reads)

    def detach(self) -> None:
        """Stop following prices and rates."""
        self.cell.unwatch(self, self.reads)

    @property
    def account(self) -> str:
        return self.scope

    def value(self, work: Working) -> Decimal:
        if not self.records or self.scope in self.terms.settled:
            return ZERO
        if work.shown:
            self.records.sort(key=attrgetter("bid"))
        for record in self.records:
            if record.conflict:
                cause = "is not of the kind and path of its latest bid, and is not counted"
                work.gap("conflict", f"a curve of {record.bid} {cause}")
        if self.terms.due:
            for fact in self.awaited(self.terms.due):
                work.gap("overdue", str(fact))
        return self.requirement(work)

    def cells(self) -> tuple[Cell, ...]:
        """Return the hours and places whose prices it reads."""
        return (self.cell,)

    def awaited(self, due: Due) -> Iterator[Awaited]:
        """Yield the facts that it lacks, of those that are `due`."""
        return awaited(self.records, self.cells(), self.scope, self.terms.date, due)

    def requirement(self, work: Working) -> Decimal:
        """Apply the tariff's formula."""
        raise NotImplementedError

    def sources(self) -> Iterator[Source]:
        for record in self.records:
            yield from record.sources()
        yield from self.cell.sources(self.reads)


class Import(Trade):
    """One import."""

    __slots__ = ("bid",)
    scope = "external"
    reads = ("dam", "rt", "selling")
    bid: str

    @property
    def name(self) -> str:
        return f"import {self.cell.label}, bid {self.bid}"

    def requirement(self, work: Working) -> Decimal:
        if work.shown and self.terms.owed["external"].imports:
            self.terms.test_exemption(work)
        return import_credit_requirement(self.records[0], self.cell, self.terms.exempt, work)


class Wheel(Trade):
    """One wheel. Its `cell` is the source's."""

    __slots__ = ("bid", "sink")
    scope = "external"
    reads = ("dam", "rt")
    bid: str

    def __init__(self, sums: Sums, terms: DayTerms, source: Cell, sink: Cell) -> None:
        super().__init__(sums, terms, source)
        self.sink = sink
        sink.watch(self, self.reads)

    def detach(self) -> None:
        super().detach()
        self.sink.unwatch(self, self.reads)

    def cells(self) -> tuple[Cell, ...]:
        return self.cell, self.sink

    @property
    def name(self) -> str:
        return f"wheel {self.cell.label} to {self.sink.location}, bid {self.bid}"

    def requirement(self, work: Working) -> Decimal:
        return wheels_through_requirement(self.records[0], self.cell, self.sink, work)

    def sources(self) -> Iterator[Source]:
        yield from super().sources()
        yield from self.sink.sources(self.reads)


class Exports(Trade):
    """All exports at one hour and bus."""

    __slots__ = ()
    scope = "external"
    reads = ("dam", "rt", "rtc", "buying")

    @property
    def name(self) -> str:
        return f"exports {self.cell.label}"

    def requirement(self, work: Working) -> Decimal:
        return export_requirement(self.records, self.cell, self.terms.rules.cts, work)


class Virtuals(Trade):
    """All virtuals at one hour and zone."""

    __slots__ = ()
    scope = "virtual"
    reads = ("selling", "buying")

    @property
    def name(self) -> str:
        return f"virtuals {self.cell.label}"

    def requirement(self, work: Working) -> Decimal:
        return virtual_requirement(self.records, self.cell, work)


class AwaitingBid(Trade):
    """A transaction whose bid has not come, so that its kind and place are unknown."""

    __slots__ = ("bid", "hour")
    scope = "unknown"

    def __init__(self, sums: Sums, terms: DayTerms, hour: datetime, bid: str) -> None:
        Position.__init__(self, sums)
        self.terms = terms
        self.records = []
        self.hour = hour
        self.bid = bid

    def detach(self) -> None:
        """It follows no price."""

    def awaited(self, due: Due) -> Iterator[Awaited]:
        """What it needs is not known until its bid comes. It is incomplete meanwhile."""
        return iter(())

    @property
    def name(self) -> str:
        return f"schedule {local_text(self.hour)}, bid {self.bid}"

    def requirement(self, work: Working) -> Decimal:
        record = self.records[0]
        if record.scheduled_mwh is not None or record.actual_mwh is not None:
            work.gap("incomplete", f"{record.bid} has a schedule but no bid")
        return ZERO

    def sources(self) -> Iterator[Source]:
        return self.records[0].sources()
