"""What is left of each piece of collateral, after its returns and any substitution."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, cast

from gridcredit.events import Event
from gridcredit.events.accounts import CreditSupport
from gridcredit.events.support import CollateralInstrument, CollateralReturn
from gridcredit.ledger.charge import ChargeInputs, Facts
from gridcredit.ledger.facts import total
from gridcredit.tariff.money import ZERO, exact
from gridcredit.tariff.working import Working


class Holding(NamedTuple):
    """An instrument, or under the name `None` the collateral that `credit_support` states."""

    name: str | None
    statement: CollateralInstrument | CreditSupport | None
    """The latest one. That of another instrument, if it took this one's place."""
    returns: list[CollateralReturn]
    """Those since the statement, which allows for any earlier ones."""

    @property
    def instrument(self) -> CollateralInstrument | None:
        """The terms of an instrument that has not been replaced."""
        found = self.statement
        if isinstance(found, CollateralInstrument) and found.instrument == self.name:
            return found
        return None

    @property
    def stated(self) -> Decimal:
        if isinstance(self.statement, CreditSupport):
            return self.statement.collateral
        return self.instrument.amount if self.instrument else ZERO

    @property
    def returned(self) -> Decimal:
        with exact():
            return total(self.returns)

    @property
    def amount(self) -> Decimal:
        """The dollars that are held, whether or not they have expired."""
        with exact():
            return max(self.stated - self.returned, ZERO)


def holding(name: str | None, facts: Facts) -> Holding:
    """Return what the facts say of one piece of collateral."""
    statement: CollateralInstrument | CreditSupport | None
    if name is None:
        statement = facts.one(CreditSupport)
    else:
        swaps = facts.some(CollateralInstrument, lambda it: name in (it.instrument, it.replaces))
        every = [*swaps, *facts.all(CollateralInstrument, name).values()]
        statement = max(every, key=Event.rank, default=None)
    since = facts.some(
        CollateralReturn, lambda it: not statement or it.time >= statement.time, name
    )
    return Holding(name, statement, since)


def holdings(customer: str, inputs: ChargeInputs) -> list[Holding]:
    """Return the stated collateral and each instrument that was ever named, held or not."""
    names = sorted({each.instrument for each in inputs.own.every(CollateralInstrument)})
    return [holding(name, Facts(customer, inputs, Working())) for name in (None, *names)]


def movements(inputs: ChargeInputs) -> list[Event]:
    """Return the events that have moved a customer's collateral, oldest first."""
    found: list[Event] = [*inputs.own.every(CollateralReturn)]
    for name in inputs.own.subjects_of(CollateralInstrument):
        subject = inputs.own.subject(CollateralInstrument, name)
        found += *subject.facts.values(), *subject.beaten.values()
    stated = ZERO
    for support in statements(inputs):
        since = (it for it in found if isinstance(it, CollateralReturn) and not it.instrument)
        if support.collateral != stated or any(it.time < support.time for it in since):
            found.append(support)
        stated = support.collateral
    return sorted(found, key=Event.rank)


def restated(customer: str, inputs: ChargeInputs) -> Iterator[tuple[Event, Holding]]:
    """Yield each event that no longer moves a holding, because a later statement gives its sum."""
    held = {each.name: each for each in holdings(customer, inputs)}
    for event in movements(inputs):
        its = held.get(getattr(event, "instrument", None))
        if its and its.statement and event is not its.statement and event not in its.returns:
            yield event, its


def _moved_by(event: Event) -> list[str | None]:
    """Return the names of the holdings that an event states, ends or takes from."""
    if isinstance(event, CreditSupport):
        return [None]
    if isinstance(event, CollateralReturn):
        return [event.instrument]
    if isinstance(event, CollateralInstrument):
        return [event.instrument, event.replaces] if event.replaces else [event.instrument]
    return []


def _in_order(event: Event) -> tuple[datetime, bool, str]:
    """A return follows a statement of its own time."""
    return event.time, isinstance(event, CollateralReturn), event.id


def _history(name: str | None, events: Iterable[Event]) -> Iterator[tuple[Event, Holding]]:
    """Yield each event that moved a holding, oldest first, with the holding as it was before."""
    held = Holding(name, None, [])
    its = (event for event in events if name in _moved_by(event))
    for event in sorted(its, key=_in_order):
        yield event, held
        if isinstance(event, CollateralReturn):
            held = held._replace(returns=[*held.returns, event])
        elif isinstance(event, CollateralInstrument | CreditSupport):
            held = Holding(name, event, [])


def _before_returns(events: Iterable[Event]) -> Iterator[Event]:
    """Yield the statements that returns were taken from, which `_undone_return` reads."""
    moves = list(filter(_moved_by, events))
    for name in {it.instrument for it in moves if isinstance(it, CollateralReturn)}:
        for event, before in _history(name, moves):
            if isinstance(event, CollateralReturn) and before.statement:
                yield before.statement


def _undone_return(inputs: ChargeInputs, name: str | None) -> tuple[Event, CollateralReturn] | None:
    """Find the last statement that put a holding back to what it was before a return.

    It is given with that return, unless a later statement has given another amount.
    """
    if not inputs.own.all(CollateralReturn, name):
        return None
    found, returns = None, dict[Decimal, CollateralReturn]()
    events = statements(inputs) if name is None else []
    others = (it for it in movements(inputs) if not isinstance(it, CreditSupport))
    for event, before in _history(name, [*events, *others]):
        if isinstance(event, CollateralReturn):
            returns[before.amount] = event
        elif isinstance(event, CollateralInstrument | CreditSupport):
            amount = Holding(name, event, []).amount
            if amount > before.amount and amount in returns:
                found = event, returns[amount]
            elif amount != before.amount:
                found = None
    return found


def statements(inputs: ChargeInputs) -> list[CreditSupport]:
    """Return every `credit_support` of a customer, oldest first."""
    subject = inputs.own.subject(CreditSupport, None)
    every = [*subject.facts.values(), *subject.beaten.values()]
    return cast(list[CreditSupport], sorted(every, key=Event.rank))
