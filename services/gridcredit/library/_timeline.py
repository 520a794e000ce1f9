"""The events that counted, kept so that an earlier time can be worked out."""

from collections.abc import Iterable
from typing import Self

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events._exported import ExportedMessage
from gridcredit.explain.history import Entry
from gridcredit.library.applying import bears_on
from gridcredit.library.reading import EventReader
from gridcredit.store.layout._records import instant


class NotRecorded(InputError):
    """A question goes by append times, and some event has none."""


class Timeline:
    """Give its `add` to `apply_events`, with the same reader."""

    def __init__(self, reader: EventReader) -> None:
        self._events: list[Event] = []
        self._reader = reader
        self._appended: list[int] = []
        self._first_plain: str | None = None

    @classmethod
    def of(cls, events: Iterable[Event]) -> Self:
        """Return the timeline of some events that have no append times."""
        timeline = cls(EventReader((), lambda _: None))
        timeline._events, timeline._first_plain = list(events), "a plain event"
        return timeline

    def add(self, event: Event) -> None:
        """Keep an event of the reader's current entry."""
        self._events.append(event)
        if type(message := self._reader.message) is ExportedMessage:
            self._appended.append(message.appended)
        elif self._first_plain is None:
            self._first_plain = self._reader.place

    def entries(self, recorded: bool, customer: str | None = None) -> list[Entry]:
        """Return all, or those that bear on a customer, by their own times or as `recorded`."""
        if recorded and self._first_plain:
            raise NotRecorded(
                "going by recorded times needs Redis, a book's folder or an export: "
                f"{self._first_plain} does not say when it was recorded"
            )
        return [
            Entry(instant(self._appended[number]) if recorded else event.time, event)
            for number, event in enumerate(self._events)
            if customer is None or bears_on(event, (customer,))
        ]
