"""Classify a message, and let it into a ledger if it counts."""

from gridcredit.admission._classify import (
    ACCEPTED,
    Arrival,
    Classification,
    IsDeleted,
    Verdict,
    classify,
)
from gridcredit.events import Event, RejectedEvent
from gridcredit.ledger import Ledger
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.position import Taken

_AFTER_ACCEPTING = {
    True: ACCEPTED,
    False: Classification(Verdict.ACCEPT, "an event with a later time states the same fact"),
    None: Classification(Verdict.ACCEPT, "it is known already"),
}


class Admission:
    """Messages come in by `receive`. A gate gives the bids of an accepted batch to `accept`."""

    def __init__(self, ledger: Ledger, is_deleted: IsDeleted | None = None) -> None:
        self.ledger = ledger
        self._is_deleted = is_deleted

    def receive(
        self, event: Event | RejectedEvent, message: bytes, arrival: Arrival
    ) -> Classification:
        """Accept a message that counts. The caller takes one that is `FOR_THE_GATE` there."""
        found = classify(self.ledger, event, message, arrival, self._is_deleted)
        if isinstance(event, RejectedEvent):
            return found
        if found is ACCEPTED:
            return _AFTER_ACCEPTING[self.accept(event, message, arrival)]
        if found.verdict is Verdict.IGNORE:
            self.ledger.unmatched.discard((owner_of(event), event.id))
        return found

    def accept(self, event: Event, message: bytes, arrival: Arrival) -> Taken:
        """Put an event in the ledger. A monitor extends this to keep the message too."""
        return self.ledger.take(event)
