"""What the topics hold and the monitors have yet to read. No plan may go without it."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from gridcredit.admission._addresses import Address
from gridcredit.admission._classify import Arrival
from gridcredit.bus import MARKET, Bus, Incoming, TopicPartition, partition_of
from gridcredit.errors import Unavailable
from gridcredit.events import Event, RejectedEvent, parse_event
from gridcredit.store.layout._records import Progress, instant

Unread = dict[TopicPartition, Sequence[Incoming]]

_MOST_UNREAD = 20_000
"""Of one topic's partition. With more, the monitor must catch up first."""


def offsets_reached(
    bus: Bus, progress: Sequence[Progress | None], topics: Collection[str], customer: str | None
) -> dict[TopicPartition, int]:
    """Return how far some customer topics and the market's are read, for one customer or all."""
    numbers = [partition_of(customer.encode(), bus.partitions)] if customer else None
    stored = {number: it.offsets for number, it in enumerate(progress) if it}
    offsets = {number: stored.get(number, {}) for number in numbers or range(bus.partitions)}
    reached = {(topic, n): its.get(topic, 0) for n, its in offsets.items() for topic in topics}
    reached[MARKET] = min(its.get(MARKET[0], 0) for its in offsets.values())
    return reached


async def read_from(bus: Bus, reached: Mapping[TopicPartition, int], doubts: list[str]) -> Unread:
    """Return the messages from some offsets on. Each long backlog is left out, as a doubt."""
    unread: Unread = {}
    for place, (first, end) in (await bus.bounds(list(reached))).items():
        start, topic = max(first, reached[place]), place[0]
        if end - start > _MOST_UNREAD:
            behind = f"the monitor has yet to read {end - start:,} messages of the topic {topic}"
            if topic == "customers":
                raise Unavailable(f"{behind}; try again once it has")
            doubts.append(behind)
        elif start < end:
            unread[place] = await bus.read(place, start, end)
    return unread


def valid_events(unread: Unread, partitions: int) -> Iterator[tuple[Event, bytes, Arrival]]:
    """Yield the events that are well formed and well addressed, each with its message."""
    for (topic, number), messages in unread.items():
        address = Address(topic, number, partitions)
        for message in messages:
            try:
                event = parse_event(value := message.value or b"")
            except RejectedEvent:
                continue
            if not address.why_wrong(event, message.key):
                yield event, value, Arrival(None, instant(message.timestamp))
