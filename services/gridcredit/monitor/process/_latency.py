"""How long messages take from their append in Kafka to their commit in Redis."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from operator import attrgetter

from gridcredit.bus import Incoming, TopicPartition

BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 300.0)
_timestamp = attrgetter("timestamp")


class Latency:
    """A histogram that takes messages by the batch: one at a time would cost as much as pricing."""

    def __init__(self) -> None:
        self.counts = [0] * (len(BUCKETS) + 1)
        """How many took at most each of `BUCKETS` and more than the one before, then the rest."""
        self.seconds = 0.0
        self._waiting: Counter[int] = Counter()

    def read(self, polled: Mapping[TopicPartition, Sequence[Incoming]]) -> None:
        """Note messages that the next commit will hold."""
        for messages in polled.values():
            self._waiting.update(map(_timestamp, messages))

    def committed(self, now: float) -> None:
        """Count the waiting messages."""
        for appended, count in self._waiting.items():
            seconds = max(now - appended / 1000, 0.0)
            self.counts[bisect_left(BUCKETS, seconds)] += count
            self.seconds += seconds * count
        self._waiting.clear()
