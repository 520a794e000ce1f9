"""Whether a message has come on the right topic, under the right key, in the right partition."""

from dataclasses import dataclass, field
from typing import Any

from gridcredit.bus import partition_of
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.framing import is_framed


@dataclass(frozen=True, slots=True)
class Address:
    """Where a message was read."""

    topic: str
    partition: int
    partitions: int
    """How many the topic has, or 0 if that is not known."""
    prefix: str = ""
    _found_right: dict[bytes | None, str] = field(default_factory=dict)
    """By key, the customer that has been found to belong here."""

    def why_wrong(self, event: Any, key: bytes | None) -> str | None:
        """Say why an event does not belong here, if it does not."""
        if event.topic != self.topic:
            return f"wrong topic: {event.type} belongs on {self.prefix}.{event.topic}"
        if self.topic == MARKET_TOPIC or self._found_right.get(key) == event.customer:
            return None
        cause = self.why_wrong_key(event.customer, key)
        if cause is None:
            self._found_right[key] = event.customer
        return cause

    def why_wrong_key(self, customer: str, key: bytes | None) -> str | None:
        """Say why a message could open a second book for its customer, if it could."""
        if key != customer.encode():
            found = "none" if key is None else repr(key[:60].decode(errors="replace"))
            if is_framed(key or b""):
                found = "one in Schema Registry's framing; write keys with a string serializer"
            return f"wrong key: it must be the customer {customer!r}, not {found}"
        home = partition_of(key, self.partitions) if self.partitions else self.partition
        if home != self.partition:
            return (
                f"wrong partition: murmur2 puts the key {customer!r} in partition {home} of "
                f"{self.partitions}; with librdkafka, set partitioner=murmur2_random"
            )
        return None
