"""Copy a book's messages to other topics, in the order in which they were appended.

The same source always gives the same sequence, so a copy that was cut short goes on from wherever
each of the target's partitions ends.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from gridcredit.bus import (
    MARKET,
    RECEIPTS,
    Bounds,
    Bus,
    Copied,
    DurableBus,
    Incoming,
    TopicPartition,
    partition_of,
)
from gridcredit.bus._order import order_of
from gridcredit.bus.cursor import in_append_order
from gridcredit.errors import StateError
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.events.outputs import BidDecision
from gridcredit.notifier.notice import TOPICS as ANNOUNCED
from gridcredit.notifier.record import Spot

_BYTES_PER_COPY = 2 << 20


class Announcement(NamedTuple):
    """An alert or a revision of a call, where it stood and where it now stands."""

    source: Spot
    target: Spot
    body: bytes


def kept_places(partitions: int) -> list[TopicPartition]:
    """Return all that a book consists of. Requirements and dead letters follow from the rest."""
    shared = (*CUSTOMER_TOPICS, *ANNOUNCED, BidDecision.topic)
    return [MARKET, RECEIPTS, *((topic, n) for topic in shared for n in range(partitions))]


async def transfer(
    source: Bus,
    bounds: Mapping[TopicPartition, Bounds],
    counts: Collection[int],
    target: DurableBus,
    advance: Callable[[float], None],
) -> list[Announcement]:
    """Copy the messages within `bounds`. `counts` are the numbers of partitions that they had."""
    had = {at: it.end for at, it in (await target.bounds(kept_places(target.partitions))).items()}
    total = sum(end - first for first, end in bounds.values())
    offsets, announced = Counter[TopicPartition](), dict[bytes, Announcement]()
    waiting, size = list[Copied](), 0
    lead = await _lead_of_order(source, bounds)
    async for place, message in in_append_order(source, bounds):
        advance(1 / total)
        copied = _readdressed(place, message, counts, target.partitions)
        if (order := order_of(message) - lead) != message.timestamp:
            copied = copied._replace(order=order)
        spot, body = Spot(copied.place, offsets[copied.place]), message.value or b""
        if place[0] in ANNOUNCED:
            if body in announced:  # They are published at least once.
                continue
            announced[body] = Announcement(Spot(place, message.offset), spot, body)
        offsets[spot.place] += 1
        if spot.offset + 1 == had[spot.place]:
            await _check_same(target, spot, copied)
        elif spot.offset >= had[spot.place]:
            waiting.append(copied)
            if (size := size + len(body)) >= _BYTES_PER_COPY:
                await target.copy(waiting)
                waiting, size = [], 0
    await target.copy(waiting)
    for place, (_, end) in (await target.bounds(list(had))).items():
        if end != offsets[place]:
            raise _foreign(target, place)
    return list(announced.values())


async def _lead_of_order(bus: Bus, bounds: Mapping[TopicPartition, Bounds]) -> int:
    """Return how far a wrong clock has left the order ahead of the append times.

    The copy's order is moved back by that, since Kafka's next messages must come after it.
    """
    last: list[Incoming] = []
    for place, (first, end) in bounds.items():
        if first < end:
            last += await bus.read(place, end - 1, end)
    newest = max(last, key=order_of, default=None)
    return max(order_of(newest) - newest.timestamp, 0) if newest else 0


def _readdressed(
    place: TopicPartition, message: Incoming, counts: Collection[int], count: int
) -> Copied:
    """A message in the wrong partition was rejected, and must be rejected again."""
    (topic, number), key, home = place, message.key, 0
    if key is not None and place not in (MARKET, RECEIPTS):
        home = partition_of(key, count)
        if topic in CUSTOMER_TOPICS and all(partition_of(key, n) != number for n in counts):
            home, key = (home + 1) % count, key if count > 1 else None
    return Copied((topic, home), message.timestamp, key, message.value)


async def _check_same(target: Bus, spot: Spot, copied: Copied) -> None:
    found = await target.read(spot.place, spot.offset, spot.offset + 1)
    if [(it.timestamp, it.key, it.value) for it in found] != [copied[1:4]]:
        raise _foreign(target, spot.place)


def _foreign(target: Bus, place: TopicPartition) -> StateError:
    return StateError(
        f"{target.prefix}.{place[0]} partition {place[1]} holds messages that are not this book's. "
        "Keep producers off the target until the move is done, and move to a new prefix"
    )
