"""Redis and the topics for one demo: embedded, or borrowed under a prefix and left as found."""

import logging
import secrets
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import UnknownTopicOrPartitionError, for_code

from gridcredit.bus import RECEIPTS, Bus
from gridcredit.bus.kafka import asking_kafka, open_kafka
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.bus.topics import TOPICS
from gridcredit.errors import GridcreditError
from gridcredit.runtime.embedded import embedded_redis
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.store.connecting._connection import Database, open_database

log = logging.getLogger(__name__)

_REMOVAL_SECONDS = 15


@dataclass(frozen=True)
class Servers:
    """The servers that the user gave, if any, and the prefix of a real installation on them."""

    kafka: KafkaSettings | None
    redis: RedisSettings | None
    prefix: str


@asynccontextmanager
async def open_servers(given: Servers) -> AsyncIterator[tuple[Settings, Bus, Database]]:
    """Yield empty topics and an empty database, under a prefix that nothing else has."""
    prefix = f"{given.prefix[:180]}-demo-{secrets.token_hex(6)}"
    async with AsyncExitStack() as stack:
        redis = given.redis or RedisSettings(stack.enter_context(embedded_redis()))
        settings = Settings(given.kafka or KafkaSettings(), redis, prefix)
        database = await stack.enter_async_context(open_database(settings))
        await database.partitions()  # Find a wrong address before anything is made.
        if given.redis:
            stack.push_async_callback(_remove_keys, database)
        bus: Bus = MemoryBus(MemoryTopics(), prefix)
        if given.kafka:
            await stack.enter_async_context(_removing_topics(settings))
            bus = await stack.enter_async_context(open_kafka(settings))
        yield settings, bus, database


def describe(given: Servers, database: Database) -> str:
    """Say where the events and the figures go."""
    topics = f"Kafka at {given.kafka.servers}" if given.kafka else "topics in memory"
    store = database.name if given.redis else "an embedded Valkey"
    text = f"Events go through {topics}, and the figures are kept in {store}."
    if given.kafka or given.redis:
        text += f" Everything is under the prefix {database.prefix}, and is removed at the end."
    return text


async def _remove_keys(database: Database) -> None:
    try:
        await database.clear()
    except GridcreditError as error:
        log.warning("the keys %s:* were not removed: %s", database.prefix, error)


@asynccontextmanager
async def _removing_topics(settings: Settings) -> AsyncIterator[None]:
    admin = AIOKafkaAdminClient(**settings.kafka.client_options(), request_timeout_ms=10_000)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(admin.close)
        async with asking_kafka(settings, _REMOVAL_SECONDS):
            await admin.start()
        stack.push_async_callback(_remove_topics, admin, settings)
        yield


async def _remove_topics(admin: AIOKafkaAdminClient, settings: Settings) -> None:
    try:
        async with asking_kafka(settings, _REMOVAL_SECONDS):
            names = [f"{settings.prefix}.{name}" for name in (*TOPICS, RECEIPTS[0])]
            response = await admin.delete_topics(names)
            for _, code in response.topic_error_codes:
                if code not in (0, UnknownTopicOrPartitionError.errno):
                    raise for_code(code)
    except GridcreditError as error:
        log.warning("the topics %s.* were not removed: %s", settings.prefix, error)
