"""Wrap a message that cannot be applied, so that nothing of it is lost."""

from base64 import b64encode
from datetime import datetime

from gridcredit.bus import Incoming, Outgoing
from gridcredit.events import RejectedEvent
from gridcredit.events.outputs import DeadLetter, Origin
from gridcredit.ledger import LateEvent

# Key and value together, in base64, must fit the dead-letter topic, or the outbox would stick.
_BYTES_KEPT = 2 << 20
_PREVIEW_BYTES = 500


def dead_letter(
    topic: str, partition: int, message: Incoming, error: RejectedEvent | LateEvent, now: datetime
) -> Outgoing:
    """Return the dead letter of a message. `topic` has its prefix."""
    key, value = message.key, message.value
    letter = DeadLetter(
        id=f"{topic}:{partition}:{message.offset}",
        time=now,
        reason="late" if isinstance(error, LateEvent) else "rejected",
        cause=str(error).encode(errors="replace").decode(),
        origin=Origin(topic=topic, partition=partition, offset=message.offset),
        key_base64=None if key is None else b64encode(key[:_BYTES_KEPT]).decode(),
        value_base64=None if value is None else b64encode(value[:_BYTES_KEPT]).decode(),
        truncated=max(len(key or b""), len(value or b"")) > _BYTES_KEPT,
        preview=(value or b"")[:_PREVIEW_BYTES].decode(errors="replace"),
    )
    return Outgoing(letter.topic, letter.id.encode(), letter.model_dump_json().encode(), partition)
