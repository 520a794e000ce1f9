"""The events of one batch that deserve a second look, once the batch is priced."""

from dataclasses import dataclass, field

from gridcredit.events._decoder import DecodedEvent
from gridcredit.events.accounts import CreditSupport, Payment, Settlement
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.support import CollateralInstrument


@dataclass
class EventsToReview:
    """The intake fills it, and the anomaly detector reads it."""

    settlements: list[Settlement] = field(default_factory=list)
    """Those that have won their days."""
    money: list[Payment | CreditSupport | CollateralInstrument] = field(default_factory=list)
    """Events that have won their keys, and that could stand for a wire."""
    reused: list[DecodedEvent] = field(default_factory=list)
    """Events that are ignored for their id, although they are newer than its retraction."""
    retractions: list[AnyRetraction] = field(default_factory=list)
    """The first of each id."""

    def add(self, event: DecodedEvent) -> None:
        """Take an event that has won its key."""
        if isinstance(event, Settlement):
            self.settlements.append(event)
        elif isinstance(event, Payment | CreditSupport | CollateralInstrument):
            self.money.append(event)
        elif isinstance(event, AnyRetraction):
            self.retractions.append(event)
