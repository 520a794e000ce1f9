"""The CPU that a monitor spends on an event when they come ten at a time, as in live traffic."""

import asyncio
import subprocess
from collections.abc import Sequence
from statistics import median

from benchmarks.bench import Bench, child, result, stored_requirements
from benchmarks.throughput import job
from benchmarks.workload import check, market_day, publish, requirements
from gridcredit.bus import Outgoing, addressed
from gridcredit.bus.kafka import open_kafka
from gridcredit.events import parse_event
from gridcredit.settings import Settings

EVENTS = 30_000
BATCH = 10


def measure(bench: Bench) -> None:
    """Ten events are sent only when the last ten are committed."""
    messages = market_day(bench.size(EVENTS))
    expected, count = requirements(messages), len(messages)
    outgoing = [addressed(parse_event(message), message) for message in messages]
    runs = []
    for _ in range(bench.rounds):
        settings = bench.fresh()
        asyncio.run(publish(settings, []))
        with child("benchmarks.contenders.stepped", *job(settings, count)) as monitor:
            runs.append(asyncio.run(_feed(settings, outgoing, monitor)))
        check("the monitor", asyncio.run(stored_requirements(settings)), expected)
    micros = sorted(cpu / count * 1e6 for cpu, _ in runs)
    size = median(count / batches for _, batches in runs)
    spread = f"({micros[0]:.0f} to {micros[-1]:.0f})"
    result(f"CPU an event, in batches of {size:.1f}", f"{median(micros):.0f} µs {spread}")


async def _feed(
    settings: Settings, outgoing: Sequence[Outgoing], monitor: subprocess.Popen[str]
) -> tuple[float, int]:
    """Return the monitor's CPU seconds and its batches. Kafka may split ten events between two."""
    assert monitor.stdout
    taken = batches = 0
    began = ended = float(monitor.stdout.readline().split()[1])
    async with open_kafka(settings) as bus:
        for first in range(0, len(outgoing), BATCH):
            await bus.send(outgoing[first : first + BATCH])
            while taken < min(first + BATCH, len(outgoing)):
                count, cpu = monitor.stdout.readline().split()
                taken, batches, ended = taken + int(count), batches + 1, float(cpu)
    await asyncio.sleep(1)  # The last price may still wait for a partition's turn.
    return ended - began, batches
