"""Pass on the valid events, and give notice of every other entry."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from datetime import UTC, datetime
from unicodedata import normalize

from gridcredit.admission._file_gate import FileGate
from gridcredit.admission._holds import why_absurd
from gridcredit.events import Event, RejectedEvent
from gridcredit.events._exported import ExportedMessage
from gridcredit.events._references import reference_key
from gridcredit.events.accounts import Payment
from gridcredit.events.tcc_results import TccRound
from gridcredit.files.events.lines import Entry
from gridcredit.library.notices import Kind, Notice
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.anomalies._names import NameIndex

_BYTES_PER_ADVANCE = 1 << 20
_ABSURD_SHOWN = 10


def place_of(source: str, line: int) -> str:
    """Name a line or a row, or the whole of a source that has none."""
    return f"{source}:{line}" if line else source


def _counts_once(reference: str, other: str) -> str:
    return (
        f"the payment {reference!r} has the amount of {other!r} and a reference like it, so the "
        "two count once. If it is a payment of its own, give it `distinct`"
    )


class EventReader:
    """Iterates over the valid events among some entries, each with its message."""

    def __init__(self, entries: Iterable[Entry], tell: Callable[[Notice], object]) -> None:
        self.entries = entries
        self.rejected = 0
        self.message = b""
        """That of the current entry. An `ExportedMessage` has its append time."""
        self.is_held = False
        """Whether the current entry has turned out to be one that a monitor held."""
        self._tell = tell
        self._source = ""
        self._line = 0
        self.rules: RuleBook | None = None
        """If set, an event that a monitor would hold gets a warning."""
        self.gate: FileGate | None = None
        """If set, it is given the decisions among the entries, which are otherwise rejected."""
        self._names = NameIndex()
        self._first_seen: dict[str, str] = {}
        self._absurd = 0
        self._payments: dict[Hashable, str] = {}
        self._final_rounds: dict[tuple[str, str], set[int]] = {}

    def __iter__(self) -> Iterator[tuple[Event, bytes]]:
        return self.read(lambda _: None)

    def read(self, advance: Callable[[float], None]) -> Iterator[tuple[Event, bytes]]:
        """Iterate, and now and then give `advance` the bytes that were read since its last call."""
        read = 0
        customers: set[str | None] = {None}
        now = datetime.now(UTC)
        for source, line, event, message in (
            self.gate.sift(self.entries) if self.gate else self.entries
        ):
            self._source, self._line, self.message = source, line, message
            self.is_held = False
            if isinstance(event, RejectedEvent):
                self.rejected += 1
                self.note("rejected", str(event))
                continue
            if (customer := event.__dict__.get("customer")) not in customers:
                customers.add(customer)
                self._meet(str(customer))
            if customer is None or event.time > now:
                if type(message) is not ExportedMessage:  # Its own append time decides.
                    self._doubt(event, now)
                if type(event) is TccRound and event.final and event.term != "one_month":
                    self._meet_final(event)
            if type(event) is Payment and not event.distinct:
                self._meet_payment(event)
            yield event, message
            read += len(message)
            if read > _BYTES_PER_ADVANCE:
                advance(read)
                read = 0

    @property
    def place(self) -> str:
        """Where the current entry is."""
        return place_of(self._source, self._line)

    def note(self, kind: Kind, cause: str, place: str | None = None) -> None:
        """Give notice of the current entry, or of the one at `place`."""
        self._tell(Notice(kind, place or self.place, cause))

    def _has_met(self, customer: str) -> bool:
        return customer in self._first_seen

    def _meet(self, customer: str) -> None:
        for other in self._names.like(customer)[:1]:
            how = (
                "only in letter case, spaces or coding"
                if _fold(other) == _fold(customer)
                else "little"
            )
            self.note(
                "warning",
                f"customer {customer!r} differs from {other!r} ({self._first_seen[other]}) {how}. "
                "They are counted as two; if they are one, spell them alike",
            )
        self._names.add(customer)
        self._first_seen[customer] = self.place

    def _meet_payment(self, payment: Payment) -> None:
        key = payment.customer, payment.scope, reference_key(payment.reference), payment.amount
        first = self._payments.setdefault(key, payment.reference)
        if first != payment.reference:
            self.note("warning", _counts_once(payment.reference, first))

    def _meet_final(self, final: TccRound) -> None:
        rounds = self._final_rounds.setdefault((final.auction_month, final.term), set())
        if rounds and final.round not in rounds:
            self.note(
                "warning",
                f"rounds {max(rounds)} and {final.round} are both marked as final, but a "
                "Sub-Auction has one last round; the later one prices TCCs once it is complete",
            )
        rounds.add(final.round)

    def _doubt(self, event: Event, now: datetime) -> None:
        """A file may describe the future, and then most of its lines are like this."""
        if (
            self.rules
            and self._absurd < _ABSURD_SHOWN
            and (cause := why_absurd(event, now, self.rules))
        ):
            self._absurd += 1
            if self._absurd == _ABSURD_SHOWN:
                cause += ". Further such lines get no warning"
            self.note("warning", f"a monitor would hold this event, since {cause}")


def _fold(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())
