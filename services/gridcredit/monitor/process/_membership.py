"""Membership of the consumer group, which shares the partitions out among the monitors.

It has a thread of its own, so that a long load or repricing cannot hold up its heartbeats. It
reads no messages, and its offsets serve only lag tools: the ones that count are in Redis.
"""

import asyncio
import logging
import threading
from collections.abc import Iterable, Mapping
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRebalanceListener, errors
from aiokafka import TopicPartition as KafkaPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor

from gridcredit.bus import TopicPartition
from gridcredit.bus.kafka import asking_kafka, stop_client
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.monitor.partition import Partition
from gridcredit.settings import Settings

log = logging.getLogger(__name__)

STUCK_SECONDS = 300
"""A monitor that has not asked for its partitions for this long leaves the group."""


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """Call `start`, then `assigned` before every batch, then `stop`."""

    def __init__(self, settings: Settings, partitions: int, session_seconds: float) -> None:
        self.offsets: Mapping[TopicPartition, int] = {}
        """The offsets to show to lag tools."""
        self.joined = False
        self._settings = settings
        self._count = partitions
        self._session_ms = int(session_seconds * 1000)
        self.partitions: frozenset[int] = frozenset()
        self._asked = True
        self._failure: BaseException | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="membership", daemon=True)
        self._consumer: Any = None

    def start(self) -> None:
        """Join the group, in the background."""
        self._thread.start()

    def stop(self) -> None:
        """Leave the group, so that the others take over at once."""
        self._stop.set()
        self._thread.join(5)

    def assigned(self) -> frozenset[int]:
        """Return this monitor's partitions. During a rebalance they are the ones it last had."""
        if self._failure is not None:
            raise self._failure
        self._asked = True
        return self.partitions

    def show(self, partitions: Iterable[Partition]) -> None:
        """Show lag tools the offsets of those partitions that have nothing uncommitted."""
        written = [each for each in partitions if each.batch is None]
        self.offsets = {place: each.offset(place) for each in written for place in each.places}

    def on_partitions_revoked(self, revoked: Iterable[KafkaPartition]) -> None:
        """Work goes on meanwhile; the fence in Redis stops it where another takes over."""

    def on_partitions_assigned(self, assigned: Iterable[KafkaPartition]) -> None:
        self._consumer.pause(*assigned)
        for topic in sorted(self._consumer.subscription()):
            count = len(self._consumer.partitions_for_topic(topic) or ())
            if count not in (0, self._count):
                change = f"{topic} had {self._count} partitions and now has {count}"
                self._failure = StateError(f"{change}, which moves customers between them")
                return
        first = f"{self._settings.prefix}.{CUSTOMER_TOPICS[0]}"
        self.partitions = frozenset(tp.partition for tp in assigned if tp.topic == first)
        self.joined = True
        if not self.partitions:
            log.warning(
                "standing by: more monitors and workers run than the topics have partitions (%d)",
                self._count,
            )

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                try:
                    asyncio.run(self._belong())
                except Unavailable as error:
                    log.warning("cannot join the group yet: %s", error)
                    self._stop.wait(1)
        except BaseException as error:
            self._failure = error

    async def _belong(self) -> None:
        prefix = self._settings.prefix
        self._consumer = consumer = AIOKafkaConsumer(
            **self._settings.kafka.client_options(),
            group_id=f"{prefix}.monitor",
            enable_auto_commit=False,
            partition_assignment_strategy=(RangePartitionAssignor,),
            session_timeout_ms=self._session_ms,
            rebalance_timeout_ms=self._session_ms,
            heartbeat_interval_ms=min(1000, self._session_ms // 4),
            max_poll_interval_ms=STUCK_SECONDS * 1000,
            metadata_max_age_ms=5000,
        )
        consumer.subscribe([f"{prefix}.{name}" for name in CUSTOMER_TOPICS], listener=self)
        serving = asyncio.create_task(self._serve(consumer))
        try:
            while not (self._stop.is_set() or serving.done()):
                await asyncio.sleep(0.1)
            if serving.done():
                serving.result()
        finally:
            serving.cancel()
            await stop_client(consumer)

    async def _serve(self, consumer: Any) -> None:
        shown: Mapping[TopicPartition, int] = {}
        async with asking_kafka(self._settings, None):
            await consumer.start()
            while True:
                await asyncio.sleep(0.5)
                if self._asked:
                    self._asked = False
                    await consumer.getmany()  # All is paused: this only shows that we are alive.
                if (offsets := self.offsets) != shown and await self._show(consumer, offsets):
                    shown = offsets

    async def _show(self, consumer: Any, offsets: Mapping[TopicPartition, int]) -> bool:
        named = {
            KafkaPartition(f"{self._settings.prefix}.{topic}", number): offset
            for (topic, number), offset in offsets.items()
        }
        ours = {tp: named[tp] for tp in consumer.assignment() & named.keys()}
        try:
            if ours:
                await consumer.commit(ours)
        except errors.KafkaError as error:
            log.debug("offsets for lag tools were not committed: %r", error)
            return False
        return True
