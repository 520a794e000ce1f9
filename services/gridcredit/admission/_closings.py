"""Which days count as closed for a message of a customer topic.

Kafka gives no order across topics, and the market topic can be read far ahead of a backlog of
bids. A bid is therefore late only if Kafka appended it after the closing. Days are dropped once
all that came before the closing has been read; from then on it holds whatever a message's time.
"""

from collections.abc import Mapping
from datetime import date
from itertools import takewhile

from gridcredit.store.layout._records import Closing, Progress


class Closings:
    """Keeps the `closings` and `sealed` of a partition's progress."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._awaited: tuple[int, Mapping[str, int]] | None = None

    def add(self, appended: int, day: date | None) -> None:
        """Note that the closed days changed when Kafka appended a message."""
        self._progress.closings.append(Closing(appended=appended, day=day))

    def closed_at(self, appended: int) -> date | None:
        """Return the last day that was closed when a message was appended."""
        for closing in reversed(self._progress.closings):
            if closing.appended < appended:
                return closing.day
        return self._progress.sealed

    def note_ends(self, ends: Mapping[str, int]) -> None:
        """Take the topics' end offsets, asked for after the closings so far were read."""
        if self._progress.closings and self._awaited is None:
            self._awaited = len(self._progress.closings), ends

    def seal(self) -> None:
        """Seal the closings whose backlog has been read."""
        if self._awaited is not None and self._progress.has_reached(self._awaited[1]):
            self._seal(self._awaited[0])

    def seal_through(self, appended: int, day: date) -> None:
        """Take it that all is read that was appended by a time, for the days up to one."""
        closings = self._progress.closings
        read = takewhile(lambda it: it.appended <= appended and (it.day or day) <= day, closings)
        if count := len(list(read)):
            self._seal(count)

    def droppable(self) -> date | None:
        """Return the last day for which no message can be accepted any more."""
        days = [self._progress.sealed, *(closing.day for closing in self._progress.closings)]
        return None if None in days else min(filter(None, days))

    def _seal(self, count: int) -> None:
        self._progress.sealed = self._progress.closings[count - 1].day
        del self._progress.closings[:count]
        self._awaited = None
