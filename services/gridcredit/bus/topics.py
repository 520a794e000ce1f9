"""Create the topics that are missing, and refuse a set that would split a customer's events."""

import asyncio
from collections.abc import Iterable
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from gridcredit.bus import (
    _STATEMENTS,
    DEFAULT_PARTITIONS,
    DELIVERIES,
    LARGEST_MESSAGE,
    RECEIPTS,
    fitness,
    mends,
)
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.catalog import CUSTOMER_TOPICS, MARKET_TOPIC
from gridcredit.events.outputs import BidDecision, DeadLetter
from gridcredit.findings import Finding, warn_of
from gridcredit.settings import Settings

_USUAL_LARGEST_MESSAGE = 1 << 20

# Kept for good, so that the state can be rebuilt. The broker's time orders a closing of days
# against the messages of the other topics.
_FOR_GOOD = {"retention.ms": "-1", "retention.bytes": "-1"}
_KEPT = {"cleanup.policy": "delete", **_FOR_GOOD}
_INPUT = {
    **_KEPT,
    "message.timestamp.type": "LogAppendTime",
    "max.message.bytes": str(2 << 20),
}
TOPICS: dict[str, dict[str, str]] = {
    **dict.fromkeys((*CUSTOMER_TOPICS, MARKET_TOPIC), _INPUT),
    "alerts": _KEPT,
    "collateral-calls": _KEPT,
    BidDecision.topic: _KEPT | {"max.message.bytes": _INPUT["max.message.bytes"]},
    "requirements": {"cleanup.policy": "compact"},
    "dead-letters": {**_FOR_GOOD, "max.message.bytes": str(LARGEST_MESSAGE)},
}
OCCASIONAL_TOPICS: dict[str, dict[str, str]] = {
    RECEIPTS[0]: _KEPT,
    _STATEMENTS[0]: _KEPT,
    DELIVERIES[0]: {
        "cleanup.policy": "compact",
        "segment.bytes": str(50 << 20),  # The least that Confluent Cloud allows.
        "max.message.bytes": str(LARGEST_MESSAGE),
    },
}
"""Each has one partition, and only some processes need it."""
_Shapes = dict[str, tuple[int, dict[str, str]]]
"""The partitions and the settings of each topic to create."""


class Layout(NamedTuple):
    """The topics as they are. The dead letters' may be of any shape, since no state follows it."""

    partitions: int
    letter_partitions: int
    largest_letter: int
    has_decisions: bool = True


async def ensure_topics(settings: Settings, *, create: bool = True) -> Layout:
    """Return the layout, once every topic exists and is fit for use. Warn of any that is unsafe.

    Without `create` the decisions may be missing, as they are where an earlier release ran.
    """
    admin = AIOKafkaAdminClient(**settings.kafka.client_options(), request_timeout_ms=10_000)
    try:
        await admin.start()
        for _ in range(100):
            counts = await _partition_counts(admin, settings.prefix)
            if TOPICS.keys() - counts.keys() <= (set() if create else {BidDecision.topic}):
                return await _layout(admin, settings, counts)
            if not create:
                missing = ", ".join(f"{settings.prefix}.{n}" for n in TOPICS if n not in counts)
                raise StateError(f"Kafka at {settings.kafka.servers} has no topic {missing}")
            await _create(admin, settings, counts)
            await asyncio.sleep(0.1)
        raise Unavailable("Kafka has not finished creating the topics, or hides them from us")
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


def is_new(names: Iterable[str]) -> bool:
    """Tell whether gridcredit has yet to make its topics, given those that there are."""
    return bool(TOPICS.keys() - {*names, BidDecision.topic})


def _refuse(findings: Iterable[Finding]) -> None:
    if faults := [str(each) for each in findings if each.is_fault]:
        raise StateError("\n".join(faults))


async def _create(admin: Any, settings: Settings, counts: dict[str, int]) -> None:
    missing = TOPICS.keys() - counts.keys()
    _refuse(fitness.misshapen(settings, counts, is_new=is_new(counts)))
    shared = fitness.shared_counts(counts).values()
    count = max(shared, default=settings.kafka.partitions or DEFAULT_PARTITIONS)
    if count == 1 and is_new(counts) and not settings.kafka.partitions:
        warn_of([fitness.only_one_partition(settings)])
    shapes = {name: (1 if name == MARKET_TOPIC else count, TOPICS[name]) for name in missing}
    await _create_all(admin, settings, shapes)


async def _create_all(admin: Any, settings: Settings, shapes: _Shapes) -> None:
    for name, (code, cause) in (await _ask_to_create(admin, settings, shapes)).items():
        topic = f"{settings.prefix}.{name}"
        if code == errors.TopicAuthorizationFailedError.errno:
            problem = f"this user may not create {topic}, or may not see it"
            raise StateError(str(Finding(problem, mends.granting(settings, mends.OPERATIONS))))
        raise StateError(f"cannot create the topic {topic}: {cause}")


async def _ask_to_create(
    admin: Any, settings: Settings, shapes: _Shapes, *, validate_only: bool = False
) -> dict[str, tuple[int, str]]:
    """Return the code and the cause of each refusal.

    Small segments only make compaction come sooner, so a topic that is refused is asked for again
    without them. MSK Serverless does not let anyone set their size.
    """
    topics = []
    for name, (partitions, config) in shapes.items():
        topic = NewTopic(f"{settings.prefix}.{name}", partitions, 1, topic_configs=config)
        # The constructor refuses the broker's default.
        topic.replication_factor = settings.kafka.replicas
        topics.append(topic)
    response = await admin.create_topics(topics, validate_only=validate_only)
    refused: dict[str, tuple[int, str]] = {}
    for full_name, code, *detail in response.topic_errors:
        if code in (0, errors.TopicAlreadyExistsError.errno):
            continue
        name = full_name.removeprefix(f"{settings.prefix}.")
        partitions, config = shapes[name]
        if "segment.bytes" in config:
            plainer = {name: (partitions, _needed(config))}
            refused |= await _ask_to_create(admin, settings, plainer, validate_only=validate_only)
        else:
            refused[name] = code, (detail and detail[0]) or errors.for_code(code).__name__
    return refused


def _needed(config: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in config.items() if key != "segment.bytes"}


async def _layout(admin: Any, settings: Settings, counts: dict[str, int]) -> Layout:
    configs = await fitness.read_configs(admin, settings.prefix, counts)
    shapes = fitness.misshapen(settings, counts, is_new=False)
    _refuse([*shapes, *fitness.compacted(settings, TOPICS, configs)])
    warn_of([*shapes, *(it for it in fitness.unfit(settings, TOPICS, configs) if it.is_fault)])
    of_letters = configs[DeadLetter.topic] or {}
    largest = int(of_letters.get("max.message.bytes", _USUAL_LARGEST_MESSAGE))
    letters = counts[DeadLetter.topic], min(largest, LARGEST_MESSAGE)
    partitions = max(fitness.shared_counts(counts).values())
    return Layout(partitions, *letters, BidDecision.topic in counts)
