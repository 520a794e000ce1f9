"""Hold the topics' shapes and settings against those that they need. Names have no prefix."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from gridcredit.bus import DEFAULT_PARTITIONS, mends
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.limits import MESSAGE_BYTES
from gridcredit.events.outputs import DeadLetter
from gridcredit.findings import Finding
from gridcredit.settings import Settings

Config = Mapping[str, str]
Configs = Mapping[str, Config | None]
"""Each topic's settings, or `None` if the brokers would not give them."""

_RETENTION = "so Kafka deletes messages that a rebuild, or a process that was down, needs"
_FAULTS = {
    "retention.ms": _RETENTION,
    "retention.bytes": _RETENTION,
    "message.timestamp.type": "so a producer's clock decides which events are late or held",
    "unclean.leader.election.enable": "so a failover can lose acknowledged messages",
}
_WARNINGS = {
    "cleanup.policy": "so the latest message under a key can expire, or the topic grows for ever",
    "max.message.bytes": "so a large message is refused",
}


async def read_configs(admin: Any, prefix: str, names: Iterable[str]) -> Configs:
    """Return the settings in force, the inherited among them."""
    found: dict[str, Config | None] = dict.fromkeys(names)
    resources = [ConfigResource(ConfigResourceType.TOPIC, f"{prefix}.{name}") for name in found]
    for _ in range(50):  # A broker may not have heard of a new topic yet.
        answers = [it for each in await admin.describe_configs(resources) for it in each.resources]
        if all(code != errors.UnknownTopicOrPartitionError.errno for code, *_ in answers):
            break
        await asyncio.sleep(0.1)
    for code, _message, _type, name, entries in answers:
        config = {key: value for key, value, *_ in entries if value is not None}
        found[name.removeprefix(f"{prefix}.")] = None if code else config
    return found


def shared_counts(counts: Mapping[str, int]) -> dict[str, int]:
    """Return the partition counts of those topics that must all have the same."""
    return {it: count for it, count in counts.items() if it not in (MARKET_TOPIC, DeadLetter.topic)}


def misshapen(settings: Settings, counts: Mapping[str, int], *, is_new: bool) -> list[Finding]:
    """Return the findings on partition counts. No process goes on with a fault among them.

    A count that is not the one asked for is a fault only while the set of topics `is_new`.
    """
    kafka, prefix, shared, findings = settings.kafka, settings.prefix, shared_counts(counts), []
    if counts.get(MARKET_TOPIC, 1) != 1:
        problem = (
            f"{prefix}.market has {counts[MARKET_TOPIC]} partitions and must have 1, so it must "
            "be deleted and its events sent again"
        )
        mend = mends.tool(kafka, "topics", "--delete", "--topic", f"{prefix}.market")
        findings.append(Finding(problem, mend, is_fault=True))
    has, asked = max(shared.values(), default=0), kafka.partitions or 0
    listed = ", ".join(f"{prefix}.{name} has {count}" for name, count in shared.items())
    needed = max(has, asked if is_new else 0)
    if fewer := [f"{prefix}.{name}" for name, count in shared.items() if count < needed]:
        problem = f"the topics must have equal numbers of partitions, but {listed}"
        if len(set(shared.values())) == 1:
            problem = f"--partitions is {asked}, but {listed}, as when a client starts first"
        problem += (
            ". Once they have more, `gridcredit dead-letters resend` mends any event that is left "
            "in the wrong partition"
        )
        growing = mends.tool(kafka, "topics", "--alter", "--partitions", needed, "--topic")
        findings.append(Finding(problem, mends.for_each(fewer, growing), is_fault=True))
    elif has and asked and has != asked:
        problem = (
            f"--partitions is {asked}, but the topics {prefix}.* have {has}, and only "
            "`gridcredit move` can change that"
        )
        findings.append(Finding(problem, f"export GRIDCREDIT_PARTITIONS={has}"))
    return findings


def made_unasked(settings: Settings, counts: Mapping[str, int], *, is_new: bool) -> list[Finding]:
    """Return the warning that comes before `only_one_partition`, while that is cheap to mend."""
    shared = shared_counts(counts)
    if not is_new or settings.kafka.partitions or set(shared.values()) != {1}:
        return []
    topics = [f"{settings.prefix}.{name}" for name in shared]
    problem = (
        f"the missing topics would get 1 partition, like {', '.join(topics)}, so only one monitor "
        "could work"
    )
    growing = mends.tool(
        settings.kafka, "topics", "--alter", "--partitions", DEFAULT_PARTITIONS, "--topic"
    )
    return [Finding(problem, mends.for_each(topics, growing))]


def only_one_partition(settings: Settings) -> Finding:
    """Return the warning for new topics that follow one which a broker made unasked."""
    problem = (
        f"the topics {settings.prefix}.* get 1 partition, like those that were there already, so "
        "only one monitor can work"
    )
    return Finding(problem, "gridcredit move --to-prefix NEW_PREFIX --partitions 6")


def compacted(settings: Settings, wanted: Mapping[str, Config], found: Configs) -> list[Finding]:
    """Return the fault with which no process goes on: compaction keeps one message a customer."""
    kept = (name for name in found if wanted[name].get("cleanup.policy") == "delete")
    policies = ((name, (found[name] or {}).get("cleanup.policy", "")) for name in kept)
    topics = [f"{settings.prefix}.{name}" for name, policy in policies if "compact" in policy]
    if not topics:
        return []
    problem = f"{', '.join(topics)} {'is' if len(topics) == 1 else 'are'} compacted"
    for_good = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
    mend = mends.configuring(settings.kafka, topics, for_good)
    return [Finding(f"{problem}, which loses events", mend, is_fault=True)]


def unfit(settings: Settings, wanted: Mapping[str, Config], found: Configs) -> list[Finding]:
    """Return a finding for each group of topics that lack the same. A process only warns."""
    groups: dict[tuple[tuple[str, str, str], ...], list[str]] = defaultdict(list)
    for name, config in found.items():
        if wrong := tuple(_wrong(name, wanted[name], config or {})):
            groups[wrong].append(f"{settings.prefix}.{name}")
    findings = []
    if hidden := [f"{settings.prefix}.{name}" for name in found if found[name] is None]:
        problem = (
            f"Kafka does not show this user the settings of {', '.join(hidden)}, so nothing has "
            "checked that they are not compacted and keep their messages"
        )
        findings.append(Finding(problem, mends.granting(settings, ["DescribeConfigs"]), True))
    for wrong, topics in groups.items():
        by_harm = defaultdict(list)
        for key, has, _ in wrong:
            by_harm[(_FAULTS | _WARNINGS)[key]].append(f"{key}={has}")
        harms = "; and ".join(f"{' and '.join(has)}, {harm}" for harm, has in by_harm.items())
        findings.append(
            Finding(
                f"{', '.join(topics)} {'has' if len(topics) == 1 else 'have'} {harms}",
                mends.configuring(settings.kafka, topics, {key: to for key, _, to in wrong}),
                is_fault=any(key in _FAULTS for key, *_ in wrong),
            )
        )
    return findings


def _wrong(name: str, wanted: Config, has: Config) -> Iterator[tuple[str, str, str]]:
    """Yield each setting that falls short, with its value and the one that it should have."""
    for key, right in {**wanted, "unclean.leader.election.enable": "false"}.items():
        value = has.get(key, right)
        if key == "cleanup.policy":
            is_right = right != "compact" or value == right
        elif key == "max.message.bytes":  # A dead letter is cut to fit.
            is_right = int(value) >= MESSAGE_BYTES or name == DeadLetter.topic
        elif key.startswith("retention."):
            is_right = int(value) < 0 or int(value) >= 1 << 62
        else:
            is_right = value == right or key not in _FAULTS
        if not is_right:
            yield key, value, right
