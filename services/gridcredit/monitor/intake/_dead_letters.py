"""Wrap a message that cannot be applied, so that nothing of it is lost."""

from base64 import b64encode
from datetime import datetime
from typing import Literal

from gridcredit.bus import Bus, Incoming, Outgoing, TopicPartition
from gridcredit.events.framing import unframed
from gridcredit.events.outputs import DeadLetter, Origin

_KEY_BYTES = 4096
_OTHER_BYTES = 32 << 10
"""Room for the key, the preview, the cause and the other fields."""
_PREVIEW_BYTES = 500


def letter_for(
    bus: Bus,
    place: TopicPartition,
    message: Incoming,
    reason: Literal["late", "rejected"],
    cause: str,
    now: datetime,
) -> Outgoing:
    """Return the dead letter of a message. It fits its topic, or the outbox would stick."""
    topic, partition = f"{bus.prefix}.{place[0]}", place[1]
    key, value = message.key, message.value
    kept = max(bus.largest_letter - _OTHER_BYTES, 0) * 3 // 4
    letter = DeadLetter(
        id=f"{topic}:{partition}:{message.offset}",
        time=now,
        reason=reason,
        cause=cause.encode(errors="replace").decode(),
        origin=Origin(topic=topic, partition=partition, offset=message.offset),
        key_base64=None if key is None else b64encode(key[:_KEY_BYTES]).decode(),
        value_base64=None if value is None else b64encode(value[:kept]).decode(),
        truncated=len(key or b"") > _KEY_BYTES or len(value or b"") > kept,
        preview=unframed(value or b"")[:_PREVIEW_BYTES].decode(errors="replace"),
    )
    return Outgoing(letter.topic, letter.id.encode(), letter.model_dump_json().encode(), partition)
