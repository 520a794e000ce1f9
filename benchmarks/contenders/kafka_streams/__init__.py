"""Kafka Streams, exactly once and with RocksDB, which only parses and sums. See Sums.java."""

import json
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

from tests.support.kafka_jars import java_with

_HERE = Path(__file__).parent


def command(folder: str) -> list[str]:
    """Return the command that runs it, with all of its files in a folder."""
    options = "-Xms1g", "-Xmx1g", "-XX:+UseParallelGC", f"-Djava.io.tmpdir={folder}"
    quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=error"
    return [*java_with(_HERE / "pom.xml"), *options, quiet, str(_HERE / "Sums.java")]


def sums(messages: Iterable[bytes]) -> dict[str, int]:
    """Return what it must come to: each customer's MWh and amounts, added up in thousandths."""
    found: list[Any] = []

    def note(fields: dict[str, Any]) -> dict[str, Any]:
        found.extend(fields[name] for name in ("mwh", "amount") if name in fields)
        return fields

    totals: Counter[str] = Counter()
    for message in messages:
        customer = json.loads(message, object_hook=note).get("customer", "")
        totals[customer] += sum(int(Decimal(each) * 1000) for each in found)
        found.clear()
    return dict(totals)
