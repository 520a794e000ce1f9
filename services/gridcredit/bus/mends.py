"""The commands of Kafka's own tools that mend what a check finds."""

import json
import re
import shlex
from collections.abc import Iterable, Mapping, Sequence

from gridcredit.settings import KafkaSettings, Settings

OPERATIONS = ("Read", "Write", "DescribeConfigs", "Create")
"""All that gridcredit needs on its topics. Its groups need Read."""


def tool(kafka: KafkaSettings, name: str, *arguments: object) -> str:
    """Return a call of one of the scripts in Kafka's `bin`."""
    is_secured = kafka.uses_sasl or kafka.uses_tls
    login = ("--command-config", "admin.properties") if is_secured else ()
    words = (f"kafka-{name}.sh", "--bootstrap-server", kafka.servers, *login, *arguments)
    return shlex.join(map(str, words))


def for_each(topics: Sequence[str], command: str) -> str:
    """Return a command that is run with each topic's name as its last argument."""
    if len(topics) == 1:
        return f"{command} {topics[0]}"
    return f"for topic in {' '.join(topics)}; do {command} $topic; done"


def configuring(kafka: KafkaSettings, topics: Sequence[str], config: Mapping[str, str]) -> str:
    """Return the command that gives topics these settings, and leaves their others."""
    pairs = ",".join(f"{key}={value}" for key, value in config.items())
    altering = "--alter", "--add-config", pairs, "--entity-type", "topics", "--entity-name"
    return for_each(topics, tool(kafka, "configs", *altering))


def granting(settings: Settings, operations: Iterable[str], resource: str = "topic") -> str:
    """Return the command that allows this user something on all the prefix's topics or groups."""
    allowed = (word for each in operations for word in ("--operation", each))
    names = f"--{resource}", f"{settings.prefix}.", "--resource-pattern-type", "prefixed"
    who = "--allow-principal", f"User:{_principal(settings.kafka)}"
    return tool(settings.kafka, "acls", "--add", *who, *allowed, *names)


def replicating(
    kafka: KafkaSettings, held: Mapping[tuple[str, int], Sequence[int]], brokers: Sequence[int]
) -> str:
    """Return the command that copies partitions to three brokers, each keeping those it is on."""
    plan = []
    for turn, ((topic, number), replicas) in enumerate(held.items()):
        others = (brokers[(turn + step) % len(brokers)] for step in range(len(brokers)))
        wanted = list(dict.fromkeys((*replicas, *others)))[:3]
        plan.append({"topic": topic, "partition": number, "replicas": wanted})
    text = json.dumps({"version": 1, "partitions": plan}, separators=(",", ":"))
    moving = tool(kafka, "reassign-partitions", "--execute", "--reassignment-json-file")
    return f"echo {shlex.quote(text)} > replicas.json && {moving} replicas.json"


def _principal(kafka: KafkaSettings) -> str:
    """Return the name by which a broker with the usual mapping knows this client."""
    if kafka.uses_sasl:
        return kafka.username or "NAME"
    if kafka.cert_file is None:
        return "ANONYMOUS"
    from cryptography import x509

    try:
        subject = x509.load_pem_x509_certificate(kafka.cert_file.read_bytes()).subject
    except (OSError, ValueError):
        return "NAME"
    parts = []
    for each in reversed(list(subject)):  # As Java writes RFC 2253.
        key, value = each.rfc4514_attribute_name, str(each.value)
        if each.oid == x509.NameOID.EMAIL_ADDRESS:
            parts.append(f"{key}=#16{len(value):02x}{value.encode().hex()}")
        elif key.isalpha():
            parts.append(key + "=" + re.sub(r'([,=+<>#;"\\])', r"\\\1", value))
        else:
            return "NAME"
    return ",".join(parts)
