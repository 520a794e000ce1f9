"""The order of messages across topics, which decides whether a bid came before a closing.

It is the order of their append times, unless the log's clock has gone back. A folder then gives a
message the time that is right, which holds go by, and an `order` that goes on rising.
"""

from gridcredit.bus import Incoming
from gridcredit.bus.memory import Message


class _Ordered(Message):
    order: int


def order_of(message: Incoming) -> int:
    """Return a number, on the scale of append times, that is greater for a later message."""
    return getattr(message, "order", message.timestamp)


def own_order(message: Incoming) -> int | None:
    """Return what a copy must keep beside the append time, if anything."""
    order = order_of(message)
    return None if order == message.timestamp else order


def with_order(message: Message, order: int | None) -> Message:
    """Undo `own_order`."""
    if order is None:
        return message
    ordered = _Ordered(*message)
    ordered.order = order
    return ordered
