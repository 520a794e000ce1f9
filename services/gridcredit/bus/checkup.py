"""Find what is amiss in the topics, their replication and this user's permissions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from aiokafka import errors
from aiokafka.admin import AIOKafkaAdminClient

from gridcredit.bus import fitness, mends
from gridcredit.bus.kafka import asking_kafka
from gridcredit.bus.permissions import is_group_refused, refused_on_topics
from gridcredit.bus.topics import OCCASIONAL_TOPICS, TOPICS, _ask_to_create, _needed, is_new
from gridcredit.findings import Finding
from gridcredit.settings import Settings

_SECONDS = 30
_GROUPS = ("monitor", "notifier")
_EVERY_TOPIC = TOPICS | OCCASIONAL_TOPICS
_Partitions = Mapping[str, Sequence[Mapping[str, Any]]]
"""Each topic's partitions, as the brokers describe them."""


class KafkaCheck(NamedTuple):
    """`is_usable` says whether the topics are there, and can be opened and read."""

    findings: list[Finding]
    is_usable: bool


async def check_kafka(settings: Settings) -> KafkaCheck:
    """It changes nothing, and raises `Unavailable` if Kafka does not answer."""
    admin = AIOKafkaAdminClient(**settings.kafka.client_options(), request_timeout_ms=10_000)
    try:
        async with asking_kafka(settings, _SECONDS):
            await admin.start()
            return await _check(admin, settings)
    finally:
        await admin.close()


async def _check(admin: Any, settings: Settings) -> KafkaCheck:
    prefix = settings.prefix
    listed = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics()}
    described = {it: found for it in _EVERY_TOPIC if (found := listed.get(f"{prefix}.{it}"))}
    counts = {name: len(described[name]) for name in TOPICS if name in described}
    configs = await fitness.read_configs(admin, prefix, described)
    brokers = sorted(each["node_id"] for each in (await admin.describe_cluster())["brokers"])
    barring = [
        *fitness.misshapen(settings, counts, is_new=is_new(counts)),
        *fitness.compacted(settings, _EVERY_TOPIC, configs),
        *await _of_topic_permissions(admin, settings),
    ]
    findings = [
        *_of_event_hubs(settings),
        *barring,
        *fitness.unfit(settings, _EVERY_TOPIC, configs),
        *fitness.made_unasked(settings, counts, is_new=is_new(counts)),
        *await _of_missing(admin, settings, [name for name in TOPICS if name not in counts]),
        *of_replication(settings, described, configs, brokers),
    ]
    if not is_new(counts):
        absent = [name for name in OCCASIONAL_TOPICS if name not in described]
        findings += await _of_occasional(admin, settings, absent)
    groups = (f"{prefix}.{name}" for name in _GROUPS)
    if refused := [name for name in groups if await is_group_refused(admin, name)]:
        problem = f"this user may not join the group {' or '.join(refused)}"
        findings.append(Finding(problem, mends.granting(settings, ["Read"], "group"), True))
    return KafkaCheck(findings, not (is_new(counts) or any(it.is_fault for it in barring)))


async def _of_topic_permissions(admin: Any, settings: Settings) -> list[Finding]:
    refused = await refused_on_topics(admin, [f"{settings.prefix}.{it}" for it in _EVERY_TOPIC])
    if refused is None:
        problem = "these brokers do not say what this user may do, so that is unchecked"
        return [Finding(problem, mends.granting(settings, mends.OPERATIONS))]
    groups = defaultdict(list)
    for name, operations in refused.items():
        groups[tuple(operations)].append(name)
    return [
        Finding(
            f"this user may not {' or '.join(operations)} {', '.join(sorted(names))}",
            mends.granting(settings, operations),
            is_fault=True,
        )
        for operations, names in groups.items()
    ]


async def _of_missing(admin: Any, settings: Settings, missing: Sequence[str]) -> list[Finding]:
    if not missing:
        return []
    shapes = {name: (1, TOPICS[name]) for name in missing}
    codes = dict((await _ask_to_create(admin, settings, shapes, validate_only=True)).values())
    problem = f"this user sees no topic {', '.join(f'{settings.prefix}.{it}' for it in missing)}"
    if errors.TopicAuthorizationFailedError.errno in codes:
        mend = mends.granting(settings, mends.OPERATIONS)
        return [Finding(f"{problem}, and may not create any", mend, is_fault=True)]
    create = "gridcredit publish /dev/null"
    if errors.InvalidReplicationFactorError.errno in codes:
        problem += ", and there are too few brokers for their replicas"
        return [Finding(problem, f"{create} --replicas 1", is_fault=True)]
    for cause in codes.values():
        return [Finding(f"{problem}, and Kafka will not make them ({cause})", create, True)]
    return [Finding(f"{problem}, so a client that starts first could make unsafe ones", create)]


async def _of_occasional(admin: Any, settings: Settings, absent: Sequence[str]) -> list[Finding]:
    """A process makes these when it needs them. If it cannot, what they hold is only in Redis."""
    if not absent:
        return []
    shapes = {name: (1, OCCASIONAL_TOPICS[name]) for name in absent}
    refused = await _ask_to_create(admin, settings, shapes, validate_only=True)
    findings, forbidden = [], []
    for name, (code, cause) in sorted(refused.items()):
        topic = f"{settings.prefix}.{name}"
        if code == errors.TopicAuthorizationFailedError.errno:
            forbidden.append(f"no topic {topic}")
            continue
        words = ["--create", "--topic", topic, "--partitions", "1"]
        for key, value in _needed(OCCASIONAL_TOPICS[name]).items():
            words += "--config", f"{key}={value}"
        problem = f"there is no topic {topic}, and Kafka will not make it ({cause})"
        findings.append(Finding(problem, mends.tool(settings.kafka, "topics", *words), True))
    if forbidden:
        problem = f"this user sees {', '.join(forbidden)}, and may not create any"
        findings.append(Finding(problem, mends.granting(settings, mends.OPERATIONS), True))
    return findings


def _of_event_hubs(settings: Settings) -> list[Finding]:
    if ".servicebus.windows.net" not in settings.kafka.servers.lower():
        return []
    problem = "Azure Event Hubs keeps a message for 90 days at most, so it cannot hold a book"
    return [Finding(problem, "export GRIDCREDIT_KAFKA=OTHER_BROKERS", is_fault=True)]


def of_replication(
    settings: Settings, described: _Partitions, configs: fitness.Configs, brokers: Sequence[int]
) -> Iterator[Finding]:
    """Yield the findings on how many copies of each partition there are."""
    kafka, prefix = settings.kafka, settings.prefix
    single: dict[tuple[str, int], Sequence[int]] = {}
    lax, behind, stopped = dict[str, None](), dict[str, None](), dict[str, None]()
    for name, partitions in described.items():
        least = int((configs[name] or {}).get("min.insync.replicas", 0))
        for each in partitions:
            topic, copies, in_sync = f"{prefix}.{name}", len(each["replicas"]), len(each["isr"])
            if each["leader"] < 0 or in_sync < min(least, copies):
                stopped[topic] = None
            elif in_sync < copies:
                behind[topic] = None
            if copies == 1:
                single[topic, each["partition"]] = each["replicas"]
            elif copies > 2 and least == 1:
                lax[topic] = None
    looking = mends.tool(kafka, "topics", "--describe", "--under-replicated-partitions")
    for topics, what, is_fault in (
        (stopped, "have too few replicas in sync to take writes", True),
        (behind, "have replicas that are out of sync", False),
    ):
        if topics:
            problem = f"partitions of {', '.join(topics)} {what}; start the brokers that they lack"
            yield Finding(problem, looking, is_fault)
    if lax:
        problem = f"with min.insync.replicas=1, {', '.join(lax)} can acknowledge a single copy"
        yield Finding(problem, mends.configuring(kafka, list(lax), {"min.insync.replicas": "2"}))
    if single and len(brokers) > 1:
        problem = f"Kafka keeps one copy of {', '.join(dict.fromkeys(it for it, _ in single))}"
        yield Finding(problem, mends.replicating(kafka, single, brokers))
    elif single:
        problem = "Kafka has one broker, so the events are lost with its disk; add two more"
        yield Finding(problem, "kafka-server-start.sh NEW_BROKER.properties")
