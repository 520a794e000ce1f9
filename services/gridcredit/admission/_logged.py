"""Admit logged messages with no monitor: those of an export, or of topics that are read again."""

from gridcredit.admission._addresses import Address
from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import Arrival, Classification, Verdict
from gridcredit.admission._closings import Closings
from gridcredit.admission._set_aside import SetAsideMessages
from gridcredit.bus import Incoming
from gridcredit.bus._order import order_of, with_order
from gridcredit.bus.memory import Message
from gridcredit.events._decoder import DecodedEvent
from gridcredit.events._exported import ExportedMessage
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.store.layout._records import Progress, instant


class LogAdmission:
    """It comes to a monitor's verdicts, if each closing is given before what was appended later."""

    def __init__(self, admission: Admission) -> None:
        self._admission, self._market = admission, admission.ledger.market
        self._closings = Closings(progress := Progress())
        self._held = SetAsideMessages({}, progress, self._market.facts)

    def receive(
        self, event: DecodedEvent, message: Incoming, address: Address | None = None
    ) -> Classification:
        """As `Admission.receive`, by the message's append time."""
        value, closed = message.value or b"", self._market.closed
        if event.topic != MARKET_TOPIC:
            closed = self._closings.closed_at(order_of(message))
        arrival = Arrival(closed, instant(message.timestamp), address, message.key)
        found = self._admission.receive(event, value, arrival)
        if found.verdict is Verdict.HOLD:
            self._held.add("held", found.cause, (event.topic, 0), message, event)
        elif found.verdict is Verdict.ACCEPT:
            self._held.note_accepted(event, value)
        if event.topic == MARKET_TOPIC and self._market.closed != closed:
            self._closings.add(order_of(message), self._market.closed)
        return found

    def receive_exported(self, event: DecodedEvent, message: ExportedMessage) -> Classification:
        """As `receive`, for a line of an export."""
        appended = Message(0, message.appended, None, message)
        return self.receive(event, with_order(appended, message.order))

    def held(self) -> int:
        """Count the events that are still held."""
        return sum(map(len, self._held.held().values()))
