"""Whether a message has come on the right topic, under the right key, in the right partition."""

from gridcredit.bus import Bus, partition_of
from gridcredit.events import Event, RejectedEvent
from gridcredit.events.framing import is_framed


def check_topic(bus: Bus, event: Event, topic: str) -> None:
    """Raise `RejectedEvent` unless an event belongs on the topic."""
    if event.topic != topic:
        raise RejectedEvent(f"wrong topic: {event.type} belongs on {bus.prefix}.{event.topic}")


def check_key(bus: Bus, customer: str, key: bytes | None, partition: int) -> None:
    """Raise `RejectedEvent` for a message that could open a second book for its customer."""
    if key != customer.encode():
        found = "none" if key is None else repr(key[:60].decode(errors="replace"))
        if is_framed(key or b""):
            found = "one in Schema Registry's framing; write keys with a string serializer"
        raise RejectedEvent(f"wrong key: it must be the customer {customer!r}, not {found}")
    home = partition_of(key, bus.partitions)
    if home != partition:
        raise RejectedEvent(
            f"wrong partition: murmur2 puts the key {customer!r} in partition {home} of "
            f"{bus.partitions}; with librdkafka, set partitioner=murmur2_random"
        )
