"""One parsed copy of each market event in a process, however many partitions hold it."""

import hashlib
from weakref import WeakValueDictionary

from gridcredit.events.base import Event
from gridcredit.events.framing import unframed
from gridcredit.events.parse import parse_event

_held: WeakValueDictionary[bytes, Event] = WeakValueDictionary()


def parse_shared(message: bytes) -> Event:
    """As `parse_event`, but the same JSON gives the same object for as long as anything holds it.

    Events never change, so partitions can share one and still stand at different offsets.
    """
    digest = hashlib.sha256(unframed(message)).digest()
    event = _held.get(digest)
    if event is None:
        event = _held[digest] = parse_event(message)
    return event
