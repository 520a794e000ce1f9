"""Classify a message, and let it into a ledger if it counts."""

from gridcredit.admission._classify import (
    ACCEPTED,
    Arrival,
    Classification,
    Verdict,
    classify,
)
from gridcredit.events import RejectedEvent
from gridcredit.events._decoder import DecodedEvent
from gridcredit.ledger import Ledger
from gridcredit.ledger._outcome import LOST, WON, FactOutcome
from gridcredit.ledger.ledger import owner_of

_SUPERSEDED = Classification(Verdict.ACCEPT, "an event with a later time states the same fact")
_REPEATED = Classification(Verdict.ACCEPT, "it is known already")


class Admission:
    """Messages come in by `receive`. A gate gives the bids of an accepted batch to `accept`."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger

    def receive(
        self, event: DecodedEvent | RejectedEvent, message: bytes, arrival: Arrival
    ) -> Classification:
        """Accept a message that counts. The caller takes one that is `FOR_THE_GATE` there."""
        found = classify(self.ledger, event, message, arrival)
        if isinstance(event, RejectedEvent):
            return found
        if found is ACCEPTED:
            outcome = self.accept(event, message, arrival)
            if outcome is WON:
                return ACCEPTED
            return _SUPERSEDED if outcome is LOST else _REPEATED
        if found.verdict is Verdict.IGNORE:
            self.ledger.unmatched.discard((owner_of(event), event.id))
        return found

    def accept(self, event: DecodedEvent, message: bytes, arrival: Arrival) -> FactOutcome:
        """Put an event in the ledger. A monitor extends this to keep the message too."""
        return self.ledger.add(event)
