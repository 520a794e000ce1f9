"""Read a range of any size a part at a time, apart from `Bus.poll`."""

import heapq
from bisect import bisect_left
from collections.abc import AsyncIterator, Mapping, Sequence
from operator import attrgetter

from gridcredit.bus import Bounds, Bus, Incoming, TopicPartition
from gridcredit.bus._order import order_of

_LEAST_READ = 500
"""A read costs Kafka a round trip, so this many offsets are read even if fewer are wanted yet."""
_OFFSET = attrgetter("offset")


async def parts_of(
    bus: Bus, place: TopicPartition, first: int, end: int, most: int | None = None
) -> AsyncIterator[Sequence[Incoming]]:
    """Yield a range in parts of bounded size, and of at `most` so many messages."""
    while first < end:
        messages, first = await bus.read_part(place, first, min(first + (most or end), end))
        yield messages


async def messages_of(
    bus: Bus, place: TopicPartition, bounds: Bounds, most: int | None = None
) -> AsyncIterator[Incoming]:
    """Yield a range of any size, holding at `most` so many messages."""
    async for part in parts_of(bus, place, bounds.first, bounds.end, most):
        for message in part:
            yield message


async def in_append_order(
    bus: Bus, bounds: Mapping[TopicPartition, Bounds]
) -> AsyncIterator[tuple[TopicPartition, Incoming]]:
    """Merge some partitions by their append times. Each keeps its own order."""
    readers = {place: messages_of(bus, place, its, _LEAST_READ) for place, its in bounds.items()}
    heads: list[tuple[int, TopicPartition, Incoming]] = []

    async def read_on(place: TopicPartition) -> None:
        if (message := await anext(readers[place], None)) is not None:
            heapq.heappush(heads, (order_of(message), place, message))

    for place in readers:
        await read_on(place)
    while heads:
        _, place, message = heapq.heappop(heads)
        yield place, message
        await read_on(place)


class Cursor:
    """Gives out the messages before `end`. After `Unavailable` it is simply asked again."""

    def __init__(self, bus: Bus, place: TopicPartition, end: int) -> None:
        self._bus, self._place, self._end = bus, place, end
        self._ahead: Sequence[Incoming] = ()
        self._covered = range(0)
        """The offsets of which `_ahead` has every message."""

    async def read(self, first: int, until: int) -> Sequence[Incoming]:
        """Return some messages from `first` on. There must be one before `until`."""
        if first not in self._covered:
            self._ahead, self._covered = (), range(first, first)
        self._ahead = self._ahead[bisect_left(self._ahead, first, key=_OFFSET) :]
        while not self._ahead and (start := self._covered.stop) < until:
            stop = min(max(until, start + _LEAST_READ), self._end)
            self._ahead, stop = await self._bus.read_part(self._place, start, stop)
            self._covered = range(first, stop)
        count = bisect_left(self._ahead, until, key=_OFFSET)
        given, self._ahead = self._ahead[:count], self._ahead[count:]
        if given:
            self._covered = range(given[-1].offset + 1, self._covered.stop)
        return given
