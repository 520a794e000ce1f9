"""Positions that are priced from the fact tables, and repriced when what they read changes."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar, cast

from gridcredit.events import CustomerEvent, Event
from gridcredit.events.market import Clock, Places, place_names
from gridcredit.ledger.accounts import check_accounts
from gridcredit.ledger.facts import E, FactTable, Subject
from gridcredit.ledger.position import Position, SourceEvent, Sums
from gridcredit.locations import PlaceNames
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import days_through
from gridcredit.tariff.rules import RuleBook, Rules
from gridcredit.tariff.table import Table
from gridcredit.tariff.working import Amount, Working

_Rule = TypeVar("_Rule")


class HeldRents(NamedTuple):
    """How a projection holds the average Congestion Rents still."""

    last: date
    """Later days take this day's average, since no prices are posted for them yet."""
    daily: dict[Hashable, Fraction]
    """A MW's average daily rent, for each path and window that has been worked out."""


@dataclass(frozen=True)
class ChargeInputs:
    """All that a customer's charges can read."""

    own: FactTable
    market: FactTable
    rules: RuleBook
    held_rents: HeldRents | None = None


class Facts:
    """One position's view of what is known. It notes each subject that is read, even if empty."""

    def __init__(self, customer: str, known: ChargeInputs, work: Working) -> None:
        self.customer = customer
        self.read: dict[Subject, bool] = {}
        """Each subject that was read, and whether its facts are sources of the amount."""
        self.ignored: set[int] = set()
        """The `id()` of each fact that was looked at and is not about this position."""
        self.held_rents = known.held_rents
        """Set only when a later day is projected."""
        self._known = known
        self._work = work

    def all(self, model: type[E], subject: Hashable = None) -> Mapping[Any, E]:
        """Return a subject's facts by the rest of their key, in no order that may be relied on."""
        return cast(Mapping[Any, E], self._subject(model, subject).facts)

    def total(self, model: type[Event], subject: Hashable = None) -> Decimal:
        """Return the sum of the `amount` of a subject's facts."""
        return self._subject(model, subject).total()

    def one(self, model: type[E], subject: Hashable = None) -> E | None:
        """Return the fact of a subject that has only one."""
        return self.all(model, subject).get(None)

    def some(
        self, model: type[E], is_wanted: Callable[[E], bool], subject: Hashable = None
    ) -> list[E]:
        """Return some of a subject's facts. The others are not listed as sources."""
        found = self.all(model, subject).values()
        self.ignored.update(id(fact) for fact in found if not is_wanted(fact))
        return [fact for fact in found if id(fact) not in self.ignored]

    def peek(self, model: type[E], subject: Hashable = None) -> Mapping[Any, E]:
        """As `all`, to see what has come. The facts give no amount, and are not sources."""
        return cast(Mapping[Any, E], self._subject(model, subject, cited=False).facts)

    def days(self, model: type[Event]) -> Collection[date]:
        """As `peek`, for the days that have a fact. Those that were compacted are among them."""
        subject = self._subject(model, None, cited=False)
        known = cast(Collection[date], subject.facts)
        runs = [days_through(*run) for run in subject.carried_days]
        return set(known).union(*runs) if runs else known

    def for_notes(self, model: type[E]) -> list[E]:
        """Return all the customer's facts of a type. A change to them reprices nothing."""
        return self._known.own.every(model)

    def today(self) -> date | None:
        """Return the date of the `clock` event. Without one the position is unpriced."""
        clock = self.one(Clock)
        if clock is None:
            self._work.gap("unpriced", "no clock event has given the date")
            return None
        return clock.day

    def places(self) -> PlaceNames:
        """Return the names and PTIDs that mean one place."""
        return place_names(self.all(Places).values())

    def rule(self, pick: Callable[[Rules], _Rule]) -> _Rule:
        """Return a part of today's rules. The date is needed only if that part changes with it."""
        book = self._known.rules
        first, *later = map(pick, book.rules)
        today = self.today() if any(_differ(each, first) for each in later) else None
        return first if today is None else pick(book.on(today))

    def _subject(self, model: type[Event], name: Hashable, *, cited: bool = True) -> Subject:
        table = self._known.own if issubclass(model, CustomerEvent) else self._known.market
        found = table.subject(model, name)
        self.read[found] = cited or self.read.get(found, False)
        return found


def _differ(one: object, other: object) -> bool:
    """Tell whether two versions of a rule differ in more than the source that they cite."""
    if isinstance(one, Table) and isinstance(other, Table):
        return vars(one) | {"section": other.section} != vars(other)
    return one != other


@dataclass(frozen=True, eq=False)
class Charge:
    """A kind of position: which events open one, how it is priced, and where it is summed."""

    account: str
    title: str
    opened_by: Mapping[type[CustomerEvent], Callable[[Any], Iterable[str]]]
    """For each type of event, the items that it names. Each item is one position, for good."""
    price: Callable[[str, Facts, Working], Amount]
    """An item's exact amount: 0, with no gap, if only replaced events ever named the item."""
    stepwise: bool = False
    """Whether the date moves its amount only on the first of a month, with new rules, and on the
    `day` of a fact that it reads or the day after. A projection then skips the other days."""

    def __post_init__(self) -> None:
        check_accounts([self.account])


def whole(_: Event) -> tuple[str]:
    """Name the one item of a charge that has a single position for each customer."""
    return ("",)


def by(field: str) -> Callable[[Event], tuple[str]]:
    """Have each value of an event's field name one item."""
    return lambda event: (getattr(event, field),)


class Amounts(Mapping[Any, Decimal]):
    """The `amount` of each of a subject's facts. It copies nothing, however long the record."""

    def __init__(self, facts: Mapping[Any, Any]) -> None:
        self._facts = facts

    def __getitem__(self, key: Any) -> Decimal:
        return cast(Decimal, self._facts[key].amount)

    def __contains__(self, key: object) -> bool:
        return key in self._facts

    def __iter__(self) -> Iterator[Any]:
        return iter(self._facts)

    def __len__(self) -> int:
        return len(self._facts)


class ChargePosition(Position):
    """One item of a charge."""

    __slots__ = ("charge", "ignored", "inputs", "item", "peeked", "read", "retired")

    def __init__(self, sums: Sums, known: ChargeInputs, charge: Charge, item: str) -> None:
        super().__init__(sums)
        self.inputs = known
        self.charge = charge
        self.item = item
        self.read: tuple[Subject, ...] = ()
        self.peeked: tuple[Subject, ...] = ()
        self.ignored: tuple[int, ...] = ()
        self.retired = False
        """Whether every event that named it has been retracted."""

    @property
    def account(self) -> str:
        return self.charge.account

    @property
    def name(self) -> str:
        return f"{self.charge.title} {self.item}".rstrip()

    def value(self, work: Working) -> Amount:
        if self.retired:
            return ZERO
        facts = Facts(self.sums.customer, self.inputs, work)
        amount = self.charge.price(self.item, facts, work)
        self.detach()
        self.read, self.ignored = tuple(facts.read), tuple(facts.ignored)
        self.peeked = tuple(subject for subject, cited in facts.read.items() if not cited)
        for subject in self.read:
            subject.readers[self] = None
        return amount

    def detach(self) -> None:
        """Stop following the subjects that were read."""
        for subject in self.read:
            subject.readers.pop(self, None)

    def sources(self) -> Iterator[SourceEvent]:
        for subject in self.read:
            for event in () if subject in self.peeked else subject.facts.values():
                if id(event) not in self.ignored:
                    yield SourceEvent(event.type, event.id, event.time)
