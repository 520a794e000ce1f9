"""The positions that transactions make: which formula prices each, and what it reads."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import ClassVar, Self

from gridcredit.ledger._quote import HourLocationQuote, Reading
from gridcredit.ledger._reserve import cts_estimate
from gridcredit.ledger.due import Awaited, Due, awaited
from gridcredit.ledger.position import Position, SourceEvent, Sums
from gridcredit.ledger.settlements import NetOwed
from gridcredit.ledger.tally import ExportTally, Tally, VirtualTally
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.exemption import is_exempt
from gridcredit.tariff.exports import export_requirement
from gridcredit.tariff.imports import import_credit_requirement
from gridcredit.tariff.money import ZERO, dollars
from gridcredit.tariff.rules import Rules
from gridcredit.tariff.virtuals import virtual_requirement
from gridcredit.tariff.wheels import wheels_through_requirement
from gridcredit.tariff.working import Working, show

LARGE_POOL = 16
"""From so many transactions on, running sums are quicker than pricing a pool whole."""


class DayTerms:
    """What holds for all of a customer's positions on one market day."""

    __slots__ = ("date", "due", "exempt", "is_yesterday", "owed", "rules", "settled")

    def __init__(self, day: date, rules: Rules, owed: dict[str, NetOwed]) -> None:
        self.date = day
        self.rules = rules
        self.owed = owed
        self.settled: set[str] = set()
        """The scopes that are settled, and `unknown` once both are."""
        self.exempt = False
        self.due = Due.NOTHING
        self.is_yesterday = False
        """Whether RTC prices are overdue. A day later, real-time schedules take their place."""

    def test_exemption(self, work: Working) -> bool:
        """Tell whether the customer's imports are exempt on this day."""
        record = self.owed["external"].imports
        return is_exempt(self.date, record, self.rules.import_exemption, work)


class Trade(Position):
    """A position made of transactions. It is 0 once its scope and day are settled."""

    __slots__ = ("cell", "records", "terms")
    scope: ClassVar[str]
    reads: ClassVar[tuple[Reading, ...]]

    def __init__(self, sums: Sums, terms: DayTerms, cell: HourLocationQuote) -> None:
        self.sums = sums
        self.cents = 0
        self.gaps = ()
        self.terms = terms
        self.cell = cell
        self.records: list[TransactionFacts] = []
        cell.watch(self, self.reads)

    def detach(self) -> None:
        """Stop following prices and rates."""
        self.cell.unwatch(self, self.reads)

    @property
    def account(self) -> str:
        return self.scope

    def value(self, work: Working) -> Decimal:
        records, terms = self.records, self.terms
        if not records or (terms.settled and self.scope in terms.settled):
            return ZERO
        if work.shown:
            records.sort(key=attrgetter("bid"))
        elif len(records) >= LARGE_POOL and isinstance(self, Pool):
            return self._tallied(work)
        for record in records:
            if record.conflict or terms.due:
                self._note_gaps(records, work)
                break
        return self.requirement(work)

    def _note_gaps(self, records: Sequence[TransactionFacts], work: Working) -> None:
        for record in records:
            if record.conflict:
                cause = "is not of the kind and path of its latest bid, and is not counted"
                work.gap("conflict", f"a curve of {record.bid} {cause}")
        terms = self.terms
        if terms.due and (cells := self.cells()):
            for fact in awaited(records, cells, self.scope, terms.date, terms.due):
                work.gap("overdue", str(fact))
        reads_rtc = terms.is_yesterday and any(
            it.cts_mw and it.actual_mwh is None for it in records
        )
        if reads_rtc and self.cell.rtc is None:
            work.gap("overdue", str(Awaited("RTC price", self.cell.label)))

    def cells(self) -> tuple[HourLocationQuote, ...]:
        """Return the hours and places whose prices it reads."""
        return (self.cell,)

    def awaited(self, due: Due) -> Iterator[Awaited]:
        """Yield the facts that it lacks, of those that are `due`."""
        return iter(awaited(self.records, self.cells(), self.scope, self.terms.date, due))

    def requirement(self, work: Working) -> Decimal:
        """Apply the tariff's formula."""
        raise NotImplementedError

    def sources(self) -> Iterator[SourceEvent]:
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

    def __init__(
        self, sums: Sums, terms: DayTerms, source: HourLocationQuote, sink: HourLocationQuote
    ) -> None:
        super().__init__(sums, terms, source)
        self.sink = sink
        sink.watch(self, self.reads)

    def detach(self) -> None:
        super().detach()
        self.sink.unwatch(self, self.reads)

    def cells(self) -> tuple[HourLocationQuote, ...]:
        return self.cell, self.sink

    @property
    def name(self) -> str:
        return f"wheel {self.cell.label} to {self.sink.location}, bid {self.bid}"

    def requirement(self, work: Working) -> Decimal:
        return wheels_through_requirement(self.records[0], self.cell, self.sink, work)

    def sources(self) -> Iterator[SourceEvent]:
        yield from super().sources()
        yield from self.sink.sources(self.reads)


class Pool(Trade):
    """Transactions that the tariff prices together. Many are priced from a `tally`."""

    __slots__ = ("reserved", "tally")
    tally: Tally | None

    def __init__(self, sums: Sums, terms: DayTerms, cell: HourLocationQuote) -> None:
        Trade.__init__(self, sums, terms, cell)
        self.tally = None
        self.reserved = 0
        """The cents that its CTS bids reserve, as last priced."""

    def __copy__(self) -> Self:
        """A copy is there to be changed, so it does not share the tally."""
        twin = object.__new__(type(self))
        twin.sums, twin.cents, twin.gaps = self.sums, self.cents, self.gaps
        twin.terms, twin.cell, twin.records, twin.tally = self.terms, self.cell, self.records, None
        twin.reserved = self.reserved
        return twin

    def detach(self) -> None:
        super().detach()
        self.tally = None

    def _basis(self) -> object:
        """Return all that a transaction's part in the tally depends on, besides its own facts."""
        raise NotImplementedError

    def _new_tally(self, basis: object) -> Tally:
        raise NotImplementedError

    def _tallied(self, work: Working) -> Decimal:
        cell, due, tally, basis = self.cell, self.terms.due, self.tally, self._basis()
        if tally is None or tally.basis != basis:
            tally = self._new_tally(basis)
        self.tally = None  # So that a failure cannot leave half of the changes in it.
        for sign, records in zip((-1, 1), tally.changes(len(self.records)), strict=True):
            if records:
                tally.gaps.sign = sign
                # One at a time, so that a gap that many share is counted for each.
                for record in records:
                    if due or record.conflict:
                        self._note_gaps((record,), tally.gaps)
                tally.add(records, cell, sign)
        amount = tally.requirement(cell, work)
        if tally.gaps.counts:
            work.found.update(dict.fromkeys(tally.gaps.counts))
        self.tally = tally
        return amount


class Exports(Pool):
    """All exports at one hour and bus."""

    __slots__ = ()
    scope = "external"
    reads = ("dam", "rt", "rtc", "buying")

    @property
    def name(self) -> str:
        return f"exports {self.cell.label}"

    def requirement(self, work: Working) -> Decimal:
        bus = self.cell
        if work.shown and self.reserved:
            work.note(
                f"Until the HAM closes, its CTS bids reserve {dollars(self.reserved)}: their "
                f"formula at the DAM price of {show(bus.dam or ZERO)}. That is not in this amount."
            )
        return export_requirement(self.records, bus, self.terms.rules.cts, work)

    def estimate(self) -> Decimal:
        """Return the dollars that its CTS bids reserve. Its `value` must be up to date."""
        if isinstance(self.tally, ExportTally) and len(self.records) >= LARGE_POOL:
            has_cts = self.tally.has_cts
        else:
            has_cts = any(record.cts_mw for record in self.records)
        if not has_cts or self.scope in self.terms.settled:
            return ZERO
        return cts_estimate(self.records, self.cell, self.terms.rules.cts)

    def _basis(self) -> object:
        bus = self.cell
        return bus.dam, bus.rt, bus.rtc, bus.epd, self.terms.due, self.terms.is_yesterday

    def _new_tally(self, basis: object) -> Tally:
        return ExportTally(basis, self.records, self.terms.rules.cts)


class Virtuals(Pool):
    """All virtuals at one hour and zone."""

    __slots__ = ()
    scope = "virtual"
    reads = ("selling", "buying")

    @property
    def name(self) -> str:
        return f"virtuals {self.cell.label}"

    def requirement(self, work: Working) -> Decimal:
        return virtual_requirement(self.records, self.cell, work)

    def _basis(self) -> object:
        return self.terms.due

    def _new_tally(self, basis: object) -> Tally:
        return VirtualTally(basis, self.records)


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

    def cells(self) -> tuple[HourLocationQuote, ...]:
        return ()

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

    def sources(self) -> Iterator[SourceEvent]:
        return self.records[0].sources()
