"""The gate without a monitor: a batch is judged in its turn, unless its decision is given."""

from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime

from pydantic import ValidationError

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import Arrival
from gridcredit.events import Event, RejectedEvent
from gridcredit.events.batches import BidBatch
from gridcredit.events.outputs import BidDecision
from gridcredit.files.events.lines import Entry
from gridcredit.ledger import Ledger
from gridcredit.whatif.decide import decide, entries_of, why_refused


class FileGate:
    """It puts accepted bids into its ledger."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._admission = ledger, Admission(ledger)
        self._decisions: dict[tuple[str, str], BidDecision] = {}

    def give(self, decision: BidDecision | None) -> None:
        """Take a decision that a monitor made. The first for each batch holds."""
        if decision is not None:
            self._decisions.setdefault((decision.customer, decision.batch), decision)

    def sift(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """Take the decisions out of some entries.

        One may follow its batch, so at a batch without one, the rest are read ahead until it comes.
        """
        rest, ahead = (it for it in entries if not self._is_decision(it)), deque[Entry]()
        while entry := (ahead.popleft() if ahead else next(rest, None)):
            event = entry[2]
            while type(event) is BidBatch and not self.has_decided(event):
                if (later := next(rest, None)) is None:
                    break
                ahead.append(later)
            yield entry

    def has_decided(self, batch: BidBatch) -> bool:
        """Tell whether a batch's name has a decision."""
        return (batch.customer, batch.batch) in self._decisions

    def take(
        self, batch: BidBatch, appended: datetime | None = None
    ) -> tuple[BidDecision, list[Event]]:
        """Return a batch's decision and the events that entered, or raise `RejectedEvent`.

        With the time at which it was `appended`, it is judged as the service would judge it.
        """
        key = batch.customer, batch.batch
        if key not in self._decisions:
            times = {batch.batch: appended} if appended else None
            [self._decisions[key]] = decide(self._ledger, [batch], batch.time, appended=times)
        decision = self._decisions[key]
        if cause := why_refused(batch, decision.digest):
            raise RejectedEvent(cause)
        entries = list(entries_of(batch, decision))
        for event, message in entries:
            self._admission.accept(event, message, Arrival(self._ledger.market.closed))
        return decision, [event for event, _ in entries]

    def _is_decision(self, entry: Entry) -> bool:
        if not isinstance(entry[2], RejectedEvent) or b"bid_decision" not in entry[3]:
            return False
        try:
            self.give(BidDecision.model_validate_json(entry[3]))
        except ValidationError:
            return False
        return True
