"""A partition's outgoing messages, from the batch that makes them to their acknowledgement."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from gridcredit.bus import Bounds, Incoming, Outgoing, TopicPartition
from gridcredit.events.outputs import OUTPUT_TYPES, BidDecision
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import Progress, pack_outgoing


class Outbox:
    """It also counts what it publishes, to notice messages that another owner published."""

    def __init__(self, number: int, progress: Progress, stored: Iterable[Outgoing]) -> None:
        announced = (model for model in OUTPUT_TYPES.values() if model is not BidDecision)
        self.places: list[TopicPartition] = [(model.topic, number) for model in announced]
        """The gate keeps its own account of the decisions' topic."""
        self.waiting = list(stored)
        """Written to Redis, and not known to be published."""
        self.made: list[Outgoing] = []
        """Not known to be written."""
        self._progress = progress
        self._to_trim = self._passed_over = 0
        self._sent: Counter[str] = Counter()

    def write(self, batch: Batch) -> None:
        """Take what is published out of Redis, and put in what is `made`."""
        key = batch.lease.keys.outbox
        if self._to_trim:
            batch.write("LTRIM", key, self._to_trim, -1)
            self._to_trim = 0
        batch.write_many("RPUSH", key, [pack_outgoing(each) for each in self.made])

    def committed(self) -> None:
        """Note that the batch is written, which frees its messages for publishing."""
        self.waiting += self.made
        self.made = []

    def published(self) -> None:
        """Note that all that was `waiting` is published."""
        self._to_trim += len(self.waiting) + self._passed_over
        self._passed_over = 0
        self._sent.update(message.topic for message in self.waiting)
        self.waiting = []

    def pass_over(self, topic: str, messages: Iterable[Incoming]) -> None:
        """Do not publish again what a topic holds, as the outbox of an old backup would."""
        if self.waiting:
            there = {(topic, message.value) for message in messages}
            left = [each for each in self.waiting if (each.topic, each.value) not in there]
            self._passed_over += len(self.waiting) - len(left)
            self.waiting = left
            if not left:
                self.published()

    def sent_by_others(
        self, bounds: Mapping[TopicPartition, Bounds]
    ) -> Iterator[tuple[TopicPartition, Bounds]]:
        """Yield the ranges that hold more than we sent.

        The sender was an earlier owner: before Redis lost its write, or after it was replaced.
        """
        for place in self.places:
            (first, end), known = bounds[place], self._progress.announced.get(place[0], 0)
            if known + self._sent[place[0]] != end:
                yield place, Bounds(max(first, known), end)

    def accounted_for(self, bounds: Mapping[TopicPartition, Bounds]) -> None:
        """Note that the `sent_by_others` ranges have been taken in."""
        self._progress.announced = {place[0]: bounds[place].end for place in self.places}
        self._sent.clear()
