"""Pass on the valid events, and give notice of every other entry."""

from collections.abc import Callable, Iterable, Iterator
from unicodedata import normalize

from gridcredit.events import Event, RejectedEvent
from gridcredit.files.events.lines import Entry
from gridcredit.library.notices import Kind, Notice

_BYTES_PER_ADVANCE = 1 << 20


def place_of(source: str, line: int) -> str:
    """Name a line or a row, or the whole of a source that has none."""
    return f"{source}:{line}" if line else source


class EventReader:
    """Iterates over the valid events among some entries, each with its message."""

    def __init__(self, entries: Iterable[Entry], tell: Callable[[Notice], object]) -> None:
        self.entries = entries
        self.rejected = 0
        self._tell = tell
        self._source = ""
        self._line = 0
        self._spellings: dict[str, tuple[str, str]] = {}

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        return self.read(lambda _: None)

    def read(self, advance: Callable[[float], None]) -> Iterator[tuple[Event, bytes]]:
        """Iterate, and now and then give `advance` the bytes that were read since its last call."""
        read = 0
        customers: set[str | None] = {None}
        for source, line, event, message in self.entries:
            self._source, self._line = source, line
            if isinstance(event, RejectedEvent):
                self.rejected += 1
                self.note("rejected", str(event))
                continue
            if (customer := event.__dict__.get("customer")) not in customers:
                customers.add(customer)
                self._meet(str(customer))
            yield event, message
            read += len(message)
            if read > _BYTES_PER_ADVANCE:
                advance(read)
                read = 0

    @property
    def place(self) -> str:
        """Where the current entry is."""
        return place_of(self._source, self._line)

    def note(self, kind: Kind, cause: str) -> None:
        """Give notice of the current entry."""
        self._tell(Notice(kind, self.place, cause))

    def _meet(self, customer: str) -> None:
        folded = " ".join(normalize("NFKC", customer).casefold().split())
        first, place = self._spellings.setdefault(folded, (customer, self.place))
        if first != customer:
            self.note(
                "warning",
                f"customer {customer!r} differs from {first!r} ({place}) only in letter case, "
                "spaces or coding. They are counted as two; if they are one, spell them alike",
            )
