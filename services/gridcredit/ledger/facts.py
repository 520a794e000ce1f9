"""The store for facts that come seldom, which knows who has read each subject."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, TypeVar, cast

from gridcredit.events import Event
from gridcredit.ledger._outcome import KNOWN, LOST, WON, FactOutcome
from gridcredit.ledger.position import StalePositions
from gridcredit.tariff.money import ZERO, exact

E = TypeVar("E", bound=Event)


def total(facts: Iterable[Any]) -> Decimal:
    """Add up the `amount` of some facts."""
    return sum((fact.amount for fact in facts), ZERO)


class Subject:
    """The facts of one type and subject, and the positions that read them."""

    __slots__ = ("_total", "beaten", "carried", "carried_days", "facts", "readers")

    def __init__(self) -> None:
        self.facts: dict[Hashable, Event] = {}
        self.beaten: dict[Hashable, Event] = {}
        """The events that lost their keys, by rank."""
        self.readers: StalePositions = {}
        self.carried = ZERO
        """The sum of the facts that have been compacted."""
        self.carried_days: Sequence[tuple[date, date]] = ()
        """The first and last of each run of days that those were for, if a charge reads that."""
        self._total: Decimal | None = None

    def put(self, key: Hashable, event: Any) -> None:
        """Make an event the fact under its key."""
        if self._total is not None:
            known: Any = self.facts.get(key)
            with exact():
                self._total += event.amount - (known.amount if known else ZERO)
        self.facts[key] = event

    def retract(self, event: str) -> list[Event]:
        """Take back the events with an id, so that those they superseded stand. Return them."""
        known = [*self.facts.values(), *self.beaten.values()]
        gone = [each for each in known if each.id == event]
        if gone:
            self.facts, self.beaten, self._total = {}, {}, None
            for each in sorted((it for it in known if it.id != event), key=lambda it: it.rank()):
                if beaten := self.facts.get(key := each.fact()[1]):
                    self.beaten[beaten.rank()] = beaten
                self.facts[key] = each
        return gone

    def unload(self, event: Event) -> bool:
        """Let go of an event, and restore none that it superseded. Tell if it was a fact."""
        rank, key = event.rank(), event.fact()[1]
        self.beaten.pop(rank, None)
        if (known := self.facts.get(key)) is None or known.rank() != rank:
            return False
        del self.facts[key]
        self._total = None
        return True

    def total(self) -> Decimal:
        """Return the sum of the facts' `amount`. Once asked for, it is kept running."""
        if self._total is None:
            with exact():
                self._total = total(self.facts.values())
        if not self.carried:
            return self._total
        with exact():
            return self._total + self.carried


class FactTable:
    """The winning event for each key, and those that it superseded."""

    def __init__(self) -> None:
        self._subjects: dict[tuple[type[Event], Hashable], Subject] = {}

    def add(self, event: Event, stale: StalePositions) -> FactOutcome:
        """Make an event its key's fact, unless that has a later one."""
        name, key = event.fact()
        subject = self.subject(type(event), name)
        if (known := subject.facts.get(key)) is not None:
            old, new = known.rank(), event.rank()
            if new == old or new in subject.beaten:
                return KNOWN
            if new < old:
                subject.beaten[new] = event
                return LOST
            subject.beaten[old] = known
        subject.put(key, event)
        stale.update(subject.readers)
        return WON

    def retract(self, event: str, stale: StalePositions) -> list[Event]:
        """Take back the events with an id, and return them."""
        gone = []
        for subject in self._subjects.values():
            if its := subject.retract(event):
                stale.update(subject.readers)
                gone += its
        return gone

    def unload(self, events: Iterable[Event], stale: StalePositions) -> list[Event]:
        """Let go of some events, and of empty subjects that nothing reads. Return the winners."""
        gone = []
        for event in events:
            if (subject := self.known(type(event), event.fact()[0])) and subject.unload(event):
                stale.update(subject.readers)
                gone.append(event)
        for key, it in list(self._subjects.items()):
            if not (it.facts or it.readers or it.carried or it.carried_days):
                del self._subjects[key]
        return gone

    def with_id(self, event: str) -> list[Event]:
        """Return the events with an id, superseded or not."""
        known = ([*it.facts.values(), *it.beaten.values()] for it in self._subjects.values())
        return [each for its in known for each in its if each.id == event]

    def winners(self) -> Iterator[Event]:
        """Yield the fact of every key."""
        for subject in self._subjects.values():
            yield from subject.facts.values()

    def subject(self, model: type[Event], name: Hashable) -> Subject:
        """Return a subject, which is empty if none of its facts has come."""
        subject = self._subjects.get((model, name))
        if subject is None:
            subject = self._subjects[model, name] = Subject()
        return subject

    def known(self, model: type[Event], name: Hashable) -> Subject | None:
        """Return a subject, if it has a fact or has been asked for."""
        return self._subjects.get((model, name))

    def subjects_of(self, model: type[Event]) -> list[Any]:
        """Return the names of a type's subjects that have facts."""
        return [name for (kind, name), it in self._subjects.items() if kind is model and it.facts]

    def all(self, model: type[E], name: Hashable = None) -> Mapping[Any, E]:
        """Return a subject's facts by the rest of their key."""
        return cast(Mapping[Any, E], self.subject(model, name).facts)

    def every(self, model: type[E]) -> list[E]:
        """Return a type's facts, of all subjects."""
        return [fact for name in self.subjects_of(model) for fact in self.all(model, name).values()]

    def one(self, model: type[E], name: Hashable = None) -> E | None:
        """Return the fact of a subject that has only one."""
        return self.all(model, name).get(None)
