"""Create the topics that are missing, and refuse a set that would split a customer's events."""

import asyncio
from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from gridcredit.bus import DEFAULT_PARTITIONS, DELIVERIES, LARGEST_MESSAGE, RECEIPTS
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.catalog import CUSTOMER_TOPICS, MARKET_TOPIC
from gridcredit.events.outputs import BidDecision, DeadLetter
from gridcredit.settings import Settings

_USUAL_LARGEST_MESSAGE = 1 << 20

# Kept for good, so that the state can be rebuilt. The broker's time orders a closing of days
# against the messages of the other topics.
_INPUT = {
    "cleanup.policy": "delete",
    "retention.ms": "-1",
    "message.timestamp.type": "LogAppendTime",
    "max.message.bytes": str(2 << 20),
}
_KEPT = {"cleanup.policy": "delete", "retention.ms": "-1"}
TOPICS: dict[str, dict[str, str]] = {
    **dict.fromkeys((*CUSTOMER_TOPICS, MARKET_TOPIC), _INPUT),
    "alerts": _KEPT,
    "collateral-calls": _KEPT,
    BidDecision.topic: _KEPT | {"max.message.bytes": _INPUT["max.message.bytes"]},
    "requirements": {"cleanup.policy": "compact"},
    "dead-letters": {"retention.ms": "-1", "max.message.bytes": str(LARGEST_MESSAGE)},
}
OCCASIONAL_TOPICS: dict[str, dict[str, str]] = {
    RECEIPTS[0]: TOPICS["alerts"],
    DELIVERIES[0]: {
        "cleanup.policy": "compact",
        "segment.bytes": str(16 << 20),
        "max.message.bytes": str(LARGEST_MESSAGE),
    },
}
"""Each has one partition, and only some processes need it."""


class Layout(NamedTuple):
    """The topics as they are. The dead letters' may be of any shape, since no state follows it."""

    partitions: int
    letter_partitions: int
    largest_letter: int
    has_decisions: bool = True


async def ensure_topics(settings: Settings, *, create: bool = True) -> Layout:
    """Return the layout, once every topic exists and is fit for use.

    Without `create` the decisions may be missing, as they are where an earlier release ran.
    """
    admin = AIOKafkaAdminClient(**settings.kafka.client_options(), request_timeout_ms=10_000)
    try:
        await admin.start()
        for _ in range(100):
            counts = await _partition_counts(admin, settings.prefix)
            if TOPICS.keys() - counts.keys() <= (set() if create else {BidDecision.topic}):
                return await _layout(admin, settings.prefix, counts)
            if not create:
                missing = ", ".join(f"{settings.prefix}.{n}" for n in TOPICS if n not in counts)
                raise StateError(f"Kafka at {settings.kafka.servers} has no topic {missing}")
            await _create(admin, settings, counts)
            await asyncio.sleep(0.1)
        raise Unavailable("Kafka has not finished creating the topics")
    finally:
        await admin.close()


async def ensure_occasional(settings: Settings, name: str) -> None:
    """Create one of the `OCCASIONAL_TOPICS` if it is missing."""
    admin = AIOKafkaAdminClient(**settings.kafka.client_options(), request_timeout_ms=10_000)
    try:
        await admin.start()
        for _ in range(100):
            if await _partition_counts(admin, settings.prefix, [name]):
                return
            await _create_all(admin, settings, {name: (1, OCCASIONAL_TOPICS[name])})
            await asyncio.sleep(0.1)
        raise Unavailable(f"Kafka has not finished creating the topic of {name}")
    finally:
        await admin.close()


async def _partition_counts(
    admin: Any, prefix: str, names: Iterable[str] = TOPICS
) -> dict[str, int]:
    # Asking by name could make a broker create the topic with its own defaults.
    found = {topic["topic"]: len(topic["partitions"]) for topic in await admin.describe_topics()}
    return {name: count for name in names if (count := found.get(f"{prefix}.{name}"))}


def _common_count(counts: dict[str, int], prefix: str) -> int:
    shared = {
        name: count
        for name, count in counts.items()
        if name not in (MARKET_TOPIC, DeadLetter.topic)
    }
    if counts.get(MARKET_TOPIC, 1) != 1:
        raise StateError(f"{prefix}.market has {counts[MARKET_TOPIC]} partitions and must have 1")
    if len(set(shared.values())) > 1:
        listed = ", ".join(f"{prefix}.{name} has {count}" for name, count in shared.items())
        raise StateError(f"the topics must have equal numbers of partitions, but {listed}")
    return max(shared.values(), default=0)


async def _create(admin: Any, settings: Settings, counts: dict[str, int]) -> None:
    kafka = settings.kafka
    count = _common_count(counts, settings.prefix) or kafka.partitions or DEFAULT_PARTITIONS
    missing = TOPICS.keys() - counts.keys()
    shapes = {name: (1 if name == MARKET_TOPIC else count, TOPICS[name]) for name in missing}
    await _create_all(admin, settings, shapes)


async def _create_all(
    admin: Any, settings: Settings, shapes: dict[str, tuple[int, dict[str, str]]]
) -> None:
    kafka, topics = settings.kafka, []
    for name, (partitions, config) in shapes.items():
        topic = NewTopic(f"{settings.prefix}.{name}", partitions, 1, topic_configs=config)
        topic.replication_factor = kafka.replicas  # The constructor refuses the broker's default.
        topics.append(topic)
    response = await admin.create_topics(topics)
    for name, code, *detail in response.topic_errors:
        if code not in (0, errors.TopicAlreadyExistsError.errno):
            cause = detail[0] if detail and detail[0] else errors.for_code(code).__name__
            raise StateError(f"cannot create the topic {name}: {cause}")


async def _layout(admin: Any, prefix: str, counts: dict[str, int]) -> Layout:
    asked = {"cleanup.policy": None, "max.message.bytes": None}
    resources = [ConfigResource(ConfigResourceType.TOPIC, f"{prefix}.{it}", asked) for it in counts]
    found: dict[str, dict[str, str]] = {}
    for response in await admin.describe_configs(resources):
        for _code, _message, _type, name, entries in response.resources:
            found[name.removeprefix(f"{prefix}.")] = {entry[0]: entry[1] for entry in entries}
    for name, config in found.items():
        # Messages are keyed by customer, so compaction would keep only each customer's last.
        keeps_all = TOPICS[name].get("cleanup.policy") == "delete"
        if keeps_all and "compact" in config.get("cleanup.policy", ""):
            advice = "set cleanup.policy=delete"
            raise StateError(f"{prefix}.{name} is compacted, which loses events; {advice}")
    largest = int(found[DeadLetter.topic].get("max.message.bytes", _USUAL_LARGEST_MESSAGE))
    partitions = _common_count(counts, prefix)
    letters = counts[DeadLetter.topic], min(largest, LARGEST_MESSAGE)
    return Layout(partitions, *letters, BidDecision.topic in counts)
