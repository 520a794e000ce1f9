"""Poll the topics for a monitor's partitions. Nothing else decides when to seek."""

import logging
from collections.abc import Awaitable, Callable, Mapping

from gridcredit.bus import Bus, TopicPartition
from gridcredit.monitor._phase import Phase
from gridcredit.monitor.intake._intake import Messages
from gridcredit.monitor.partition import Partition

log = logging.getLogger(__name__)

_SILENT_SECONDS = 20
_MOST_AT_THE_GATES = 10_000
"""Nothing is polled while this many messages wait behind batches of bids."""


class Reader:
    """It seeks to the partitions' own offsets whenever the consumer may stand anywhere else.

    That is after a poll that was not applied, and when the partitions to poll have changed.
    """

    def __init__(
        self, bus: Bus, partitions: Mapping[int, Partition], clock: Callable[[], float]
    ) -> None:
        self._bus, self._partitions, self._clock = bus, partitions, clock
        self._in_step_with: dict[Partition, int] | None = None
        self._last_heard = 0.0

    def polled_partitions(self) -> list[Partition]:
        """Return the partitions that take what is polled."""
        every = self._partitions.values()
        return [each for each in every if each.lifecycle.phase is not Phase.READING_BACKLOG]

    def waiting_at_the_gates(self) -> int:
        """Count the messages that are read, and wait behind a batch of bids."""
        return sum(len(each.gate.unread) for each in self._partitions.values())

    async def poll(self, wait: float, apply: Callable[[Messages], Awaitable[None]]) -> Messages:
        """Give what has come to `apply`, and return it. If either fails, it is read again."""
        if self.waiting_at_the_gates() >= _MOST_AT_THE_GATES:
            return {}
        wanted, in_step_with, self._in_step_with = self._wanted(), self._in_step_with, None
        if wanted != in_step_with:
            await self._seek()
        polled = await self._bus.poll(wait)
        await apply(polled)
        if polled or all(each.progress.has_read_all() for each in wanted):
            self._last_heard = self._clock()
        if self._clock() - self._last_heard > _SILENT_SECONDS:
            log.warning("messages wait and none has come for %d s; reconnecting", _SILENT_SECONDS)
        else:
            self._in_step_with = wanted
        return polled

    async def positions(self) -> dict[Partition, Mapping[TopicPartition, int]]:
        """Return how far each polled partition is read, which is past any aborted messages."""
        if (wanted := self._wanted()) != self._in_step_with:
            return {}
        return dict.fromkeys(wanted, await self._bus.positions())

    def _wanted(self) -> dict[Partition, int]:
        """Return each partition to poll, with its count of backlogs: one more calls for a seek."""
        return {each: each.lifecycle.backlogs for each in self.polled_partitions()}

    async def _seek(self) -> None:
        offsets: dict[TopicPartition, int] = {}
        for partition in self.polled_partitions():
            partition.gate.forget_unread()
            for place in partition.places:  # They share the market's, and skip what they have had.
                offset = partition.offset(place)
                offsets[place] = min(offset, offsets.get(place, offset))
        await self._bus.follow(offsets)
        self._last_heard = self._clock()
