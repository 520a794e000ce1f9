"""How a file's retraction of a suspension was told, before its type was looked up."""

from gridcredit.events import Event
from gridcredit.events.batches import BiddingSuspension
from gridcredit.events.corrections import Retraction

SUSPENSION_ID = "suspension-"


def bears_on_a_suspension(event: Event) -> bool:
    if isinstance(event, Retraction):
        return event.event.startswith(SUSPENSION_ID)
    return isinstance(event, BiddingSuspension)
