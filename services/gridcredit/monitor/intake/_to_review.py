"""The events of one batch that deserve a second look, once the batch is priced."""

from dataclasses import dataclass, field

from gridcredit.events import CustomerEvent
from gridcredit.events._decoder import DecodedEvent
from gridcredit.events._resent import is_resent
from gridcredit.events.accounts import CreditSupport, Payment, Settlement
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.support import CollateralInstrument, CollateralReturn


@dataclass
class EventsToReview:
    """The intake fills it, and the anomaly detector reads it."""

    settlements: list[Settlement] = field(default_factory=list)
    """Those that now hold for their days."""
    money: list[CustomerEvent] = field(default_factory=list)
    """Events that now hold, and that could stand for a wire or a return."""
    reused: list[DecodedEvent] = field(default_factory=list)
    """Events that are ignored for their id, although they are newer than its retraction."""
    retractions: list[AnyRetraction] = field(default_factory=list)
    """The first of each id."""
    resent: set[str] = field(default_factory=set)
    """The customers of rows that came again, and undid a later file."""

    def add(self, event: DecodedEvent, message: bytes = b"") -> None:
        """Take an event that is now the latest statement of its fact."""
        if isinstance(event, CustomerEvent) and is_resent(message):
            self.resent.add(event.customer)
        if isinstance(event, Settlement):
            self.settlements.append(event)
        elif isinstance(event, Payment | CreditSupport | CollateralInstrument | CollateralReturn):
            self.money.append(event)
        elif isinstance(event, AnyRetraction):
            self.retractions.append(event)
