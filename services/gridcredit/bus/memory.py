"""Topics in this process's memory, for running the service where there is no broker."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from gridcredit.bus import (
    DEFAULT_PARTITIONS,
    LARGEST_MESSAGE,
    MARKET,
    Bounds,
    Outgoing,
    TopicPartition,
    destination,
)
from gridcredit.settings import DEFAULT_PREFIX

_POLLED_PER_PLACE = 1000


class Message(NamedTuple):
    """A message in a partition."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None


class MemoryTopics:
    """What a broker would hold. All its clients must share one event loop."""

    def __init__(
        self, partitions: int = DEFAULT_PARTITIONS, clock: Callable[[], float] = time.time
    ) -> None:
        self.partitions = partitions
        self.logs: dict[TopicPartition, list[Message]] = defaultdict(list)
        self.grown = asyncio.Event()
        self._clock = clock

    def append(self, message: Outgoing) -> None:
        """Add a message to its partition, and wake those who wait for one."""
        log = self.logs[destination(message, self.partitions)]
        log.append(Message(len(log), int(self._clock() * 1000), message.key, message.value))
        self.grown.set()
        self.grown.clear()


class MemoryBus:
    """A `Bus` on `MemoryTopics`."""

    def __init__(self, topics: MemoryTopics, prefix: str = DEFAULT_PREFIX) -> None:
        self.topics = topics
        self.prefix = prefix
        self.partitions = topics.partitions
        self.largest_letter = LARGEST_MESSAGE
        self._positions: dict[TopicPartition, int] = {}

    async def send(self, messages: Iterable[Outgoing]) -> None:
        for message in messages:
            self.topics.append(message)

    async def bounds(self, places: Sequence[TopicPartition]) -> dict[TopicPartition, Bounds]:
        return {place: Bounds(0, len(self.topics.logs[place])) for place in places}

    async def read(self, place: TopicPartition, first: int, end: int) -> Sequence[Message]:
        return self.topics.logs[place][first:end]

    async def read_part(
        self, place: TopicPartition, first: int, end: int
    ) -> tuple[Sequence[Message], int]:
        end = min(end, first + _POLLED_PER_PLACE)
        return await self.read(place, first, end), end

    async def follow(self, offsets: Mapping[TopicPartition, int]) -> None:
        self._positions = dict(offsets)

    async def poll(self, seconds: float) -> Mapping[TopicPartition, Sequence[Message]]:
        if seconds and not any(self._waiting(place) for place in self._positions):
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self.topics.grown.wait()
        polled = {place: found for place in self._positions if (found := self._waiting(place))}
        if MARKET in polled and polled[MARKET][-1] is not self.topics.logs[MARKET][-1]:
            polled = {MARKET: polled[MARKET]}
        self._positions |= {place: found[-1].offset + 1 for place, found in polled.items()}
        return polled

    async def positions(self) -> dict[TopicPartition, int]:
        return dict(self._positions)

    def _waiting(self, place: TopicPartition) -> list[Message]:
        position = self._positions[place]
        return self.topics.logs[place][position : position + _POLLED_PER_PLACE]
