"""Whether a message counts. This changes nothing, and reads no clock."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum, auto
from typing import NamedTuple

from gridcredit.admission._addresses import Address
from gridcredit.admission._holds import why_absurd
from gridcredit.events import RejectedEvent
from gridcredit.events._decoder import DecodedEvent
from gridcredit.events._rule_set import RuleSet
from gridcredit.events.batches import BidBatch
from gridcredit.events.release import release_in
from gridcredit.files.rulebook import _rules_in
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.ledger.ledger import day_of


class Verdict(Enum):
    """What becomes of a message."""

    ACCEPT = auto()
    HOLD = auto()
    """It cannot be true yet, so it waits for an analyst's release."""
    LATE = auto()
    """Its day was closed when it came. An analyst can release it too."""
    REJECT = auto()
    """It is no valid event, or it came to the wrong place."""
    IGNORE = auto()
    """Its id is retracted, so it counts as never sent."""


class Classification(NamedTuple):
    """A verdict, and why the message changes no figure if it does not."""

    verdict: Verdict
    cause: str = ""


ACCEPTED = Classification(Verdict.ACCEPT)
FOR_THE_GATE = Classification(Verdict.ACCEPT, "it is a batch, whose bids only a gate lets in")
_IGNORED = Classification(Verdict.IGNORE, "its id has been retracted")


@dataclass(slots=True)
class Arrival:
    """How a message came. A line of a plain file has no append time, so it is never held."""

    closed: date | None
    """The last day that was closed then."""
    appended: datetime | None = None
    address: Address | None = None
    key: bytes | None = None


def classify(
    ledger: Ledger,
    event: DecodedEvent | RejectedEvent,
    message: bytes,
    arrival: Arrival,
) -> Classification:
    """Give the verdict on a message, which was parsed as `event`."""
    if isinstance(event, RejectedEvent):
        return Classification(Verdict.REJECT, str(event))
    if arrival.address and (cause := arrival.address.why_wrong(event, arrival.key)):
        return Classification(Verdict.REJECT, cause)
    if type(event) is RuleSet:
        try:
            _rules_in(event)
        except RejectedEvent as error:
            return Classification(Verdict.REJECT, str(error))

    is_retracted = ledger.retractions and ledger.retraction_of(event)
    cause = why_absurd(event, arrival.appended, ledger.market.rules) if arrival.appended else None
    if cause and not release_in(message):
        return _IGNORED if is_retracted else Classification(Verdict.HOLD, cause)
    if type(event) is BidBatch:  # Even a retracted one, since its sender waits for a decision.
        return FOR_THE_GATE
    if is_retracted:
        return _IGNORED

    closed = arrival.closed
    if closed and (day := day_of(event)) and day <= closed and not release_in(message):
        return Classification(Verdict.LATE, str(LateEvent(day, closed)))
    return ACCEPTED
