"""The messages of the two topics, with none missing.

Faust's agents bring each message as it arrives. But Faust can commit past one that no agent saw
(`Consumer._new_offset` takes a gap in what was fetched for acknowledged, and allows a hole of one
after the last commit), and it knows nothing of receivers. So a courier asks for messages by its own
offset, and what the agents did not bring is read from the topic.
"""

import asyncio
import time
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gridcredit.bus import Bounds, Bus, Incoming, TopicPartition
from gridcredit.monitor.offsets import withheld_now
from gridcredit.notifier.notice import TOPICS
from gridcredit.watch._health import PartitionHealth

_KEPT = 2000
_BATCH = 200


class AgentMessage(NamedTuple):
    """A message from an agent."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None


class Feed:
    """Shared by the couriers. It holds a bounded number of messages; the topics are the queue."""

    def __init__(self, bus: Bus) -> None:
        self.places = [(topic, number) for topic in TOPICS for number in range(bus.partitions)]
        self.bounds: dict[TopicPartition, Bounds] = {}
        self.listeners: list[asyncio.Event] = []
        """Each is set when there may be something new."""
        self.sources = Counter(agent=0, topic=0)
        """How many messages the couriers have had from each."""
        self.signals = PartitionHealth()
        """What open transactions withhold."""
        self.bus = bus
        self._brought: dict[tuple[TopicPartition, int], Incoming] = {}

    def bring(self, place: TopicPartition, message: Incoming) -> None:
        """Take a message from an agent."""
        self._brought[place, message.offset] = message
        if len(self._brought) > _KEPT:
            del self._brought[next(iter(self._brought))]
        if (known := self.bounds.get(place)) and known.end <= message.offset:
            self.bounds[place] = Bounds(known.first, message.offset + 1)
        self._wake()

    async def refresh(self) -> None:
        """Ask Kafka what each place holds."""
        self.bounds = await self.bus.bounds(self.places)
        before = self.signals.withheld
        self.signals.withheld = withheld_now(self.bus.prefix, before, self.bounds, time.time())
        self._brought = {
            (place, offset): message
            for (place, offset), message in self._brought.items()
            if place in self.bounds and offset < self.bounds[place].end
        }
        self._wake()

    async def take(self, place: TopicPartition, first: int) -> tuple[Sequence[Incoming], int]:
        """Return the next few messages from an offset, and the offset that follows them."""
        end = min(self.bounds[place].end, first + _BATCH)
        wanted = [(place, offset) for offset in range(first, end)]
        if all(each in self._brought for each in wanted):
            source, messages = "agent", [self._brought[each] for each in wanted]
        else:
            source, messages = "topic", list(await self.bus.read(place, first, end))
        self.sources[source] += len(messages)
        return messages, max(first, end)

    def _wake(self) -> None:
        for listener in self.listeners:
            listener.set()
