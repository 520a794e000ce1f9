"""Each module is one process that reads the same topics: `python -m ... KAFKA REDIS PREFIX COUNT`.

It is timed from its first message to its last, so that start-up and joining a group do not count.
"""

import json
import os
import sys
import time
from collections.abc import Mapping
from typing import NamedTuple

from gridcredit.events.catalog import CUSTOMER_TOPICS, MARKET_TOPIC


class Job(NamedTuple):
    """What a contender is told on its command line."""

    kafka: str
    redis: str
    prefix: str
    events: int

    @classmethod
    def given(cls) -> "Job":
        kafka, redis, prefix, events = sys.argv[1:5]
        return cls(kafka, redis, prefix, int(events))

    @property
    def topics(self) -> list[str]:
        return [f"{self.prefix}.{name}" for name in (*CUSTOMER_TOPICS, MARKET_TOPIC)]


class Stopwatch:
    """Counts a contender's messages, and reports for it."""

    def __init__(self, events: int) -> None:
        self.seen = 0
        self.size = 0
        self._events = events
        self._began: tuple[float, float] | None = None

    def start(self) -> None:
        """Start, unless started."""
        self._began = self._began or (time.time(), time.process_time())

    def count(self, messages: int, size: int = 0) -> bool:
        """Add processed messages. Tell whether they were the last."""
        self.seen += messages
        self.size += size
        return self.seen >= self._events

    def report(self, requirements: Mapping[str, int] | None = None, *, leave: bool = True) -> None:
        """Print the times, and what shows that the work was done: totals, or else the bytes."""
        began, cpu = self._began or (0.0, 0.0)
        times = {"began": began, "ended": time.time(), "cpu": time.process_time() - cpu}
        print(json.dumps(times | {"size": self.size, "requirements": requirements}), flush=True)
        if leave:
            os._exit(0)
