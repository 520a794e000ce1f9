"""The store for facts that come seldom, which knows who has read each subject."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeVar, cast

from gridcredit.events import Event
from gridcredit.ledger.position import Stale

E = TypeVar("E", bound=Event)


class Subject:
    """The facts of one type and subject, and the positions that read them."""

    __slots__ = ("facts", "readers")

    def __init__(self) -> None:
        self.facts: dict[Hashable, Event] = {}
        self.readers: Stale = {}


class FactTable:
    """The winning event for each key."""

    def __init__(self) -> None:
        self._subjects: dict[tuple[type[Event], Hashable], Subject] = {}

    def record(self, event: Event, stale: Stale) -> bool:
        """Keep an event unless its fact has a later one. Return whether it was kept."""
        name, key = event.fact()
        subject = self.subject(type(event), name)
        known = subject.facts.get(key)
        if known is not None and known.rank() >= event.rank():
            return False
        subject.facts[key] = event
        stale.update(subject.readers)
        return True

    def subject(self, model: type[Event], name: Hashable) -> Subject:
        """Return a subject, which is empty if none of its facts has come."""
        subject = self._subjects.get((model, name))
        if subject is None:
            subject = self._subjects[model, name] = Subject()
        return subject

    def all(self, model: type[E], name: Hashable = None) -> Mapping[Any, E]:
        """Return a subject's facts by the rest of their key."""
        return cast(Mapping[Any, E], self.subject(model, name).facts)

    def one(self, model: type[E], name: Hashable = None) -> E | None:
        """Return the fact of a subject that has only one."""
        return self.all(model, name).get(None)
