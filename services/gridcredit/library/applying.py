"""The one place where events from files, or from a program, go into a ledger."""

from array import array
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import cast

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import ACCEPTED, FOR_THE_GATE, Arrival, Classification, Verdict
from gridcredit.admission._file_gate import FileGate
from gridcredit.admission._logged import LogAdmission
from gridcredit.events import Event, RejectedEvent
from gridcredit.events._exported import ExportedMessage
from gridcredit.events.batches import BidBatch
from gridcredit.events.corrections import AnyRetraction, MarketRetraction, Retraction
from gridcredit.ledger import Ledger
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.totals import Report
from gridcredit.library.reading import EventReader
from gridcredit.tariff.rules import RuleBook

_RETRACTIONS = frozenset((Retraction, MarketRetraction))


@dataclass(frozen=True)
class AppliedEvents:
    """A ledger, and how many entries it lacks."""

    ledger: Ledger
    rejected: int
    late: int
    held: int = 0
    """Only the lines of an export can be held."""

    def report(self) -> Report:
        """Reprice, and return every customer's figures."""
        return Report(self.ledger.totals(), self.rejected, self.late, self.held)

    @property
    def doubts(self) -> list[str]:
        """Why an answer from this ledger may be wrong."""
        text = f"lines of the event files that were rejected, and are left out: {self.rejected}"
        return [text] if self.rejected else []


def apply_events(
    events: EventReader,
    rules: RuleBook,
    customers: Collection[str] = (),
    each: Callable[[Event], object] | None = None,
) -> AppliedEvents:
    """Apply events in their order, and hand those that came in time to `each`.

    Naming `customers` saves memory, and leaves the figures of all others wrong.
    """
    ledger, late = Ledger(rules), Counter[tuple[str, str]]()
    events.rules = rules
    admission = Admission(ledger)
    logged, arrival = LogAdmission(admission), Arrival(None)
    gate = events.gate = FileGate(ledger)
    seen, wanted = array("q"), dict[int, tuple[str, str]]()  # Of hashes, which take little room.
    for event, message in events:
        if customers and not bears_on(event, customers):
            continue
        if type(event) in _RETRACTIONS:
            target = cast(AnyRetraction, event).event
            wanted[hash((owner_of(event), target))] = events.place, target
        else:
            seen.append(hash((owner_of(event), event.id)))
        if type(message) is ExportedMessage:
            found = logged.receive_exported(event, message)
        else:
            arrival.closed = ledger.market.closed
            found = admission.receive(event, message, arrival)
        if found is FOR_THE_GATE:
            for entered in _through_the_gate(cast(BidBatch, event), message, gate, events):
                if each:
                    each(entered)
            continue
        is_in_time = found is ACCEPTED or _note_verdict(found, event, ledger, events, late)
        if each and is_in_time:
            each(event)
    matched = set(filter(wanted.__contains__, seen)) if wanted else ()
    for place, target in (its for key, its in wanted.items() if key not in matched):
        advice = "check the id and the customer; a retraction cannot be retracted"
        events.note("warning", f"it retracts {target!r}, which matches no event; {advice}", place)
    retracted = ledger.retractions
    still_late = sum(n for (owner, id), n in late.items() if id not in retracted.get(owner, ()))
    return AppliedEvents(ledger, events.rejected, still_late, logged.held())


def _messages_not_set_aside(events: EventReader, rules: RuleBook) -> Iterator[bytes]:
    """Yield the messages of the valid events, but for those that a monitor set aside."""
    ledger = Ledger(rules)
    logged = LogAdmission(Admission(ledger))
    events.gate = FileGate(ledger)  # It takes an export's decisions out.
    for event, message in events:
        if type(message) is ExportedMessage:
            verdict = logged.receive_exported(event, message).verdict
            if verdict not in (Verdict.ACCEPT, Verdict.IGNORE):
                continue
        yield message


def _note_verdict(
    found: Classification,
    event: Event,
    ledger: Ledger,
    events: EventReader,
    late: Counter[tuple[str, str]],
) -> bool:
    """Give notice of an event that is left out. Tell whether it came in time all the same."""
    if found.verdict is Verdict.HOLD:
        events.is_held = True
        events.note("warning", f"the monitor held it, since {found.cause}")
    elif found.verdict is Verdict.REJECT:
        events.rejected += 1
        events.note("rejected", found.cause)
    elif found.verdict is Verdict.LATE:
        late[owner_of(event), event.id] += 1
        events.note("late", found.cause)
    elif (by := ledger.retraction_of(event)) and event.time > by.time:
        events.note("warning", f"it is not counted, because its id is retracted by {by.id}")
    return found.verdict in (Verdict.ACCEPT, Verdict.IGNORE)


def _through_the_gate(
    batch: BidBatch, message: bytes, gate: FileGate, events: EventReader
) -> list[Event]:
    if type(message) is ExportedMessage and not gate.has_decided(batch):
        events.note("warning", "the batch has no decision in the export, so it is in no figure")
        return []
    try:
        decision, entered = gate.take(batch)
    except RejectedEvent as error:
        events.rejected += 1
        events.note("rejected", str(error))
        return []
    if not decision.accepted and decision.reason != "retracted":
        events.note("warning", f"the batch is rejected, and in no figure: {decision.summary}")
    return entered


def bears_on(event: Event, customers: Collection[str]) -> bool:
    """Tell whether an event is the market's, or of one of these customers."""
    customer = event.__dict__.get("customer")
    return customer is None or customer in customers
