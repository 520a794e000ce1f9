"""The topics on Apache Kafka, through aiokafka."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka import TopicPartition as KafkaPartition

from gridcredit.bus import (
    LARGEST_MESSAGE,
    Bounds,
    Copied,
    HeldBounds,
    Incoming,
    Outgoing,
    TopicPartition,
    destination,
)
from gridcredit.bus.cursor import parts_of
from gridcredit.bus.follower import _ORDER, APPENDED, FETCH_WAIT_MS, Follower, fetch_part
from gridcredit.bus.topics import OCCASIONAL_TOPICS, Layout, ensure_occasional, ensure_topics
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.outputs import BidDecision, DeadLetter
from gridcredit.settings import Settings

_ANSWER_SECONDS = 5.0
_START_SECONDS = 20.0
_STOP_SECONDS = 2.0
BYTES_PER_PARTITION = 512 << 10
"""The most that a batch takes from one partition of one topic."""
_CHECK_THE_LOGIN = "check the address, and any TLS and SASL settings, with `gridcredit doctor`"
_WATERMARKS = "watermarks"
"""The role of the one client that sees past open transactions. It reads no messages."""
_Record = tuple[bytes | None, bytes | None, list[tuple[str, bytes]]]
_REFUSALS = (
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.MessageSizeTooLargeError,
    errors.UnsupportedCodecError,
)


@asynccontextmanager
async def asking_kafka(settings: Settings, seconds: float | None) -> AsyncIterator[None]:
    """Bound the wait for Kafka, and turn its errors into ours."""
    where, tokens = f"Kafka at {settings.kafka.servers}", settings.kafka.tokens
    try:
        async with asyncio.timeout(seconds):
            yield
    except errors.OffsetOutOfRangeError as error:
        raise StateError(f"{where} no longer holds the offsets needed next: {error}") from None
    except _REFUSALS as error:
        raise StateError(f"{where} refuses: {error}; `gridcredit doctor` says more") from None
    except TimeoutError:
        raise Unavailable(f"{where} does not answer") from None
    except errors.KafkaConnectionError:
        cause = (tokens and tokens.failure) or _CHECK_THE_LOGIN
        raise Unavailable(f"cannot connect to {where}; {cause}") from None
    except (errors.KafkaError, OSError) as error:
        if tokens and isinstance(error, errors.NodeNotReadyError):  # aiokafka misses a refusal.
            cause = tokens.failure or "it is down, or its brokers refuse the token"
            raise Unavailable(f"cannot connect to {where}; {cause}") from None
        raise Unavailable(f"{where}: {error!r}") from None


class KafkaBus:
    """A `Bus` on Kafka. It belongs to no consumer group, and reads committed messages only."""

    def __init__(self, settings: Settings, layout: Layout) -> None:
        self.prefix = settings.prefix
        self.partitions = layout.partitions
        self.largest_letter = layout.largest_letter
        self._letter_partitions = layout.letter_partitions
        self._settings = settings
        self._clients: dict[str, Any] = {}
        self._follower: Follower | None = None
        self._reading = asyncio.Lock()
        self._sending = asyncio.Lock()
        self._queued: dict[TopicPartition, list[_Record]] = {}
        self._next_send: asyncio.Task[None] | None = None
        self._sends: set[asyncio.Task[None]] = set()
        self._not_ensured = set(OCCASIONAL_TOPICS)
        self._has_decisions = layout.has_decisions

    async def send(self, messages: Iterable[Outgoing]) -> None:
        by_place: dict[TopicPartition, list[_Record]] = {}
        for message in messages:
            record: _Record = message.key, message.value, []
            by_place.setdefault(destination(message, self.partitions), []).append(record)
        await self._send_all(by_place)

    async def copy(self, messages: Sequence[Copied]) -> None:
        by_place: dict[TopicPartition, list[_Record]] = {}
        for place, appended, key, value, order in messages:
            headers = [(APPENDED, b"%d" % appended)]
            if order is not None:
                headers.append((_ORDER, b"%d" % order))
            by_place.setdefault(place, []).append((key, value, headers))
        await self._send_all(by_place)

    async def _send_all(self, by_place: Mapping[TopicPartition, list[_Record]]) -> None:
        """Callers that come while a send is under way go together in the next.

        aiokafka takes one batch for a partition at a time, and times out those that queue for it.
        """
        if not by_place:
            return
        for place, records in by_place.items():
            self._queued.setdefault(place, []).extend(records)
        if self._next_send is None:
            self._next_send = asyncio.create_task(self._send_queued())
            self._sends.add(self._next_send)
            self._next_send.add_done_callback(self._sends.discard)
        await asyncio.shield(self._next_send)

    async def _send_queued(self) -> None:
        async with self._sending:
            by_place, self._queued, self._next_send = self._queued, {}, None
            await self._send_now(by_place)

    async def _send_now(self, by_place: Mapping[TopicPartition, list[_Record]]) -> None:
        try:
            async with asking_kafka(self._settings, _START_SECONDS):
                producer = await self._client("producer")
                await asyncio.gather(*(self._send(producer, *each) for each in by_place.items()))
        except Unavailable:
            # After a fault an idempotent producer can stay broken, or send late and out of turn.
            await self._discard("producer")
            raise

    async def bounds(self, places: Sequence[TopicPartition]) -> dict[TopicPartition, Bounds]:
        for name in self._not_ensured.intersection(topic for topic, _ in places):
            async with asking_kafka(self._settings, _START_SECONDS):
                await ensure_occasional(self._settings, name)
            self._not_ensured.discard(name)
        if not self._has_decisions and any(topic == BidDecision.topic for topic, _ in places):
            async with asking_kafka(self._settings, _START_SECONDS):
                await ensure_topics(self._settings)
            self._has_decisions = True
        named = [self._named(place) for place in places]
        async with asking_kafka(self._settings, _ANSWER_SECONDS):
            consumer, watermarks = await self._client("offsets"), await self._client(_WATERMARKS)
            # The watermarks come first, so that what is appended meanwhile is not taken for held.
            first, written = await asyncio.gather(
                consumer.beginning_offsets(named), watermarks.end_offsets(named)
            )
            end = await consumer.end_offsets(named)
        found = zip(places, named, strict=True)
        return {place: _bounds(first[tp], end[tp], written[tp]) for place, tp in found}

    async def read(self, place: TopicPartition, first: int, end: int) -> Sequence[Incoming]:
        return [message async for part in parts_of(self, place, first, end) for message in part]

    async def read_part(
        self, place: TopicPartition, first: int, end: int
    ) -> tuple[Sequence[Incoming], int]:
        async with self._reading, asking_kafka(self._settings, _START_SECONDS):
            return await fetch_part(await self._client("reader"), self._named(place), first, end)

    async def follow(self, offsets: Mapping[TopicPartition, int]) -> None:
        old, self._follower = self._follower, None
        if not (offsets and old and old.can_turn_to(offsets)):
            await self._discard("follower")
        if not offsets:
            return
        async with asking_kafka(self._settings, _START_SECONDS):
            consumer = await self._client("follower")
        self._follower = Follower(consumer, {self._named(it): it for it in offsets}, offsets)

    async def poll(self, seconds: float) -> Mapping[TopicPartition, Sequence[Incoming]]:
        if self._follower is None:
            await asyncio.sleep(seconds)
            return {}
        async with asking_kafka(self._settings, None):
            return await self._follower.poll(seconds)

    async def positions(self) -> dict[TopicPartition, int]:
        return await self._follower.positions() if self._follower else {}

    async def close(self) -> None:
        """Close every connection."""
        for sending in self._sends:
            sending.cancel()
        await asyncio.gather(*self._sends, return_exceptions=True)
        for role in list(self._clients):
            await self._discard(role)

    async def _send(self, producer: Any, place: TopicPartition, records: list[_Record]) -> None:
        tp, batch = self._named(place), producer.create_batch()
        for key, value, headers in records:
            if batch.append(key=key, value=value, timestamp=None, headers=headers) is None:
                await (await producer.send_batch(batch, tp.topic, partition=tp.partition))
                batch = producer.create_batch()
                batch.append(key=key, value=value, timestamp=None, headers=headers)
        await (await producer.send_batch(batch, tp.topic, partition=tp.partition))

    def _named(self, place: TopicPartition) -> KafkaPartition:
        topic, number = place
        if topic == DeadLetter.topic:
            number %= self._letter_partitions
        return KafkaPartition(f"{self.prefix}.{topic}", number)

    async def _client(self, role: str) -> Any:
        """Each role has its own connections, so that none waits behind another's long poll."""
        if role in self._clients:
            return self._clients[role]
        options = self._settings.kafka.client_options() | {"request_timeout_ms": 10_000}
        if role == "producer":
            client = AIOKafkaProducer(
                **options,
                enable_idempotence=True,
                max_batch_size=min(BYTES_PER_PARTITION, self.largest_letter),
                max_request_size=LARGEST_MESSAGE,
            )
        else:
            client = AIOKafkaConsumer(
                **options,
                enable_auto_commit=False,
                auto_offset_reset="none",
                isolation_level="read_uncommitted" if role == _WATERMARKS else "read_committed",
                max_partition_fetch_bytes=BYTES_PER_PARTITION,
                fetch_max_wait_ms=FETCH_WAIT_MS,
            )
        try:
            await client.start()
        except BaseException:
            await stop_client(client)
            raise
        if self._clients.setdefault(role, client) is not client:
            await stop_client(client)
        return self._clients[role]

    async def _discard(self, role: str) -> None:
        if role in self._clients:
            await stop_client(self._clients.pop(role))


def _bounds(first: int, end: int, written: int) -> Bounds:
    if written <= end:
        return Bounds(first, end)
    held = HeldBounds(first, end)
    held.written = written
    return held


def is_stamped_by_broker(record: Any) -> bool:
    """Tell whether a message's timestamp is by Kafka's clock, and not a producer's or a move's."""
    return record.timestamp_type == 1 and all(name != APPENDED for name, _ in record.headers)


async def stop_client(client: Any) -> None:
    """Close a client, even if the broker is gone."""
    if isinstance(client, AIOKafkaProducer):
        # Its `stop` waits for ever to flush, and nothing that is still unsent is wanted.
        client._closed = True
        sending = client._sender.sender_task
        while sending is not None and sending.cancel():  # It outlives the first.
            await asyncio.sleep(0)
        await client.client.close()
        return
    # A consumer's `stop` raises CancelledError if a fetch is backing off, so it gets its own task.
    stopping = asyncio.create_task(client.stop())
    await asyncio.wait([stopping], timeout=_STOP_SECONDS)
    if stopping.cancel() or stopping.cancelled() or stopping.exception():
        await client._client.close()


@asynccontextmanager
async def open_kafka(settings: Settings, *, create: bool = True) -> AsyncIterator[KafkaBus]:
    """Connect, `create` any missing topics or else refuse them, and yield the bus."""
    async with asking_kafka(settings, _START_SECONDS):
        bus = KafkaBus(settings, await ensure_topics(settings, create=create))
    try:
        yield bus
    finally:
        await bus.close()
