"""Positions that are priced from the fact tables, and repriced when what they read changes."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, cast

from gridcredit.events import CustomerEvent, Event
from gridcredit.events.market import Clock
from gridcredit.ledger.facts import E, FactTable, Subject
from gridcredit.ledger.position import Position, Source, Sums
from gridcredit.tariff.rules import RuleBook, Rules
from gridcredit.tariff.working import Amount, Working


@dataclass(frozen=True)
class Known:
    """All that a customer's charges can read."""

    own: FactTable
    market: FactTable
    rules: RuleBook


class Facts:
    """One position's view of what is known. It notes each subject that is read, even if empty."""

    def __init__(self, customer: str, known: Known, work: Working) -> None:
        self.customer = customer
        self.read: dict[Subject, None] = {}
        self._known = known
        self._work = work

    def all(self, model: type[E], subject: Hashable = None) -> Mapping[Any, E]:
        """Return a subject's facts by the rest of their key, in no order that may be relied on."""
        table = self._known.own if issubclass(model, CustomerEvent) else self._known.market
        found = table.subject(model, subject)
        self.read[found] = None
        return cast(Mapping[Any, E], found.facts)

    def one(self, model: type[E], subject: Hashable = None) -> E | None:
        """Return the fact of a subject that has only one."""
        return self.all(model, subject).get(None)

    def today(self) -> date | None:
        """Return the date of the `clock` event. Without one the position is unpriced."""
        clock = self.one(Clock)
        if clock is None:
            self._work.gap("unpriced", "no clock event has given the date")
            return None
        return clock.day

    def rules(self) -> Rules:
        """Return today's rules. The date is needed only if the rules change with it."""
        book = self._known.rules
        today = self.today() if len(book.rules) > 1 else None
        return book.rules[0] if today is None else book.on(today)


@dataclass(frozen=True, eq=False)
class Charge:
    """A kind of position: which events open one, how it is priced, and where it is summed."""

    account: str
    title: str
    opened_by: Mapping[type[CustomerEvent], Callable[[Any], Iterable[str]]]
    """For each type of event, the items that it names. Each item is one position, for good."""
    price: Callable[[str, Facts, Working], Amount]
    """An item's exact amount: 0, with no gap, if only replaced events ever named the item."""


def whole(_: Event) -> tuple[str]:
    """Name the one item of a charge that has a single position for each customer."""
    return ("",)


class ChargePosition(Position):
    """One item of a charge."""

    __slots__ = ("charge", "item", "known", "read")

    def __init__(self, sums: Sums, known: Known, charge: Charge, item: str) -> None:
        super().__init__(sums)
        self.known = known
        self.charge = charge
        self.item = item
        self.read: tuple[Subject, ...] = ()

    @property
    def account(self) -> str:
        return self.charge.account

    @property
    def name(self) -> str:
        return f"{self.charge.title} {self.item}".rstrip()

    def value(self, work: Working) -> Amount:
        facts = Facts(self.sums.customer, self.known, work)
        amount = self.charge.price(self.item, facts, work)
        self.detach()
        self.read = tuple(facts.read)
        for subject in self.read:
            subject.readers[self] = None
        return amount

    def detach(self) -> None:
        """Stop following the subjects that were read."""
        for subject in self.read:
            subject.readers.pop(self, None)

    def sources(self) -> Iterator[Source]:
        for subject in self.read:
            for event in subject.facts.values():
                yield Source(event.type, event.id, event.time)
