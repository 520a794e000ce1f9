"""A partition's offsets, held against what the topics have."""

from collections.abc import Mapping

from gridcredit.bus import MARKET, Bounds, TopicPartition
from gridcredit.errors import StateError
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.store._short_log import Loss, ShortLog
from gridcredit.watch._health import WithheldMessages


def input_places(partition: int) -> list[TopicPartition]:
    """Return all that a partition's state is made from."""
    return [*((name, partition) for name in CUSTOMER_TOPICS), MARKET]


def _every_input(partitions: int) -> list[TopicPartition]:
    return sorted({place for number in range(partitions) for place in input_places(number)})


def unread(ends: Mapping[str, int], read: Mapping[str, int]) -> int:
    """Count the offsets between how far the topics have been read and their ends."""
    return sum(max(end - read.get(topic, 0), 0) for topic, end in ends.items())


def withheld_now(
    prefix: str,
    before: Mapping[str, WithheldMessages],
    bounds: Mapping[TopicPartition, Bounds],
    now: float,
) -> dict[str, WithheldMessages]:
    """Return what open transactions withhold at some places, and since when."""
    found = {}
    for (topic, number), its in bounds.items():
        if its.written > its.end:
            known = before.get(name := f"{prefix}.{topic} partition {number}")
            since = min(known.since, now) if known and known.offset == its.end else now
            found[name] = WithheldMessages(
                messages=its.written - its.end, offset=its.end, since=since
            )
    return found


def check_held(
    prefix: str, place: TopicPartition, offset: int, bounds: Bounds, *, at_claim: bool
) -> None:
    """Refuse to go on from an offset that the topic does not reach.

    Only at a claim can it be past the end: later the bounds may be older than the offset.
    """
    if offset < bounds.first:
        raise StateError(
            f"{prefix}.{place[0]} partition {place[1]} must be read from offset {offset}, but runs "
            f"from {bounds.first} to {bounds.end}: retention has removed messages that are needed; "
            "restore a backup that has them"
        )
    if offset > bounds.end and at_claim:
        raise ShortLog(prefix, [Loss(place, range(bounds.end, offset))], None)
