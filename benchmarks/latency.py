"""From a producer's `send` to the commit in Redis, and to the alert's arrival at a consumer."""

import asyncio
import gc
import json
import time
from collections.abc import Sequence
from statistics import median

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

from benchmarks.bench import Bench, child, hear, p99, result, stored_requirements, tail
from benchmarks.throughput import job
from benchmarks.workload import check, market_day, publish, requirements
from gridcredit.bus import DEFAULT_PARTITIONS, Outgoing, addressed, destination
from gridcredit.events import parse_event
from gridcredit.settings import Settings

RATE = 2000
SECONDS = 30
_PROBE_EVERY = 100

_PAUSE_SECONDS = 0.002


def measure(bench: Bench) -> None:
    """Among the day's events go bids that each take a customer of their own to 85%."""
    day = market_day(bench.size(RATE * SECONDS))
    supports, messages = [], []
    for n, message in enumerate(day):
        messages.append(message)
        if n % _PROBE_EVERY == _PROBE_EVERY - 1:
            support, bid = _probe(f"Probe {n}")
            supports.append(support)
            messages.append(bid)
    expected = requirements(supports + messages)
    outgoing = [addressed(parse_event(message), message) for message in messages]
    gc.disable()

    runs: dict[str, list[list[float]]] = {"bare": [], "commit": [], "alert": []}
    for _ in range(bench.rounds):
        for name in ("bare", "commit"):
            settings = bench.fresh()
            asyncio.run(publish(settings, supports))
            arguments = *job(settings, len(messages)), f"--{name}"
            with child("benchmarks.contenders.timing", *arguments) as process:
                hear(process)
                alerts = asyncio.run(produce(settings, outgoing, len(supports) * (name != "bare")))
                runs[name].append(json.loads(hear(process)))
            if alerts:
                runs["alert"].append(alerts)
                check("the monitor", asyncio.run(stored_requirements(settings)), expected)

    for name, title, target in (
        ("bare", "to a bare aiokafka consumer", None),
        ("commit", "to the commit in Redis", 50),
        ("alert", "to the utilisation alert, consumed", 100),
    ):
        result(title, *tail(runs[name], target))
    commit, bare = (median(map(p99, runs[name])) for name in ("commit", "bare"))
    ratio = commit / bare
    result("the commit's p99 against the bare one's", f"{ratio:.1f}×", "2.5×", ratio <= 2.5)


def _probe(customer: str) -> tuple[bytes, bytes]:
    head = {"id": customer, "time": "2025-01-01T00:00:00Z", "customer": customer}
    support = {"type": "credit_support", "unsecured": "0", "collateral": "100"}
    bid = {"type": "bid", "bid": "W", "hour": "2025-01-21T12:00:00Z", "market": "DAM"}
    wheel = {"kind": "wheel", "source": "NPX", "sink": "PJM", "blocks": [{"mwh": 1, "price": 85}]}
    return json.dumps(head | support).encode(), json.dumps(head | bid | wheel).encode()


async def produce(settings: Settings, outgoing: Sequence[Outgoing], alerts: int) -> list[float]:
    """Send at a steady rate. A message counts as sent when it was due, however late we are."""
    prefix, servers = settings.prefix, settings.kafka.servers
    due: dict[bytes | None, float] = {}
    taken: list[float] = []

    async def listen(consumer: AIOKafkaConsumer) -> None:
        while len(taken) < alerts:
            message = await consumer.getone()
            if (message.key or b"").startswith(b"Probe"):
                taken.append((time.time() - due[message.key]) * 1000)

    async with (
        asyncio.timeout(len(outgoing) / RATE + 60),
        AIOKafkaProducer(bootstrap_servers=servers) as producer,
        AIOKafkaConsumer(f"{prefix}.alerts", bootstrap_servers=servers) as consumer,
    ):
        await consumer.seek_to_beginning()
        listening = asyncio.create_task(listen(consumer))
        for topic in {each.topic for each in outgoing}:
            await producer.partitions_for(f"{prefix}.{topic}")
        began = time.time() + 1
        for n, each in enumerate(outgoing):
            sent = due[each.key] = began + n / RATE
            while time.time() < sent:
                await asyncio.sleep(_PAUSE_SECONDS)
            await producer.send(
                f"{prefix}.{each.topic}",
                each.value,
                each.key,
                destination(each, DEFAULT_PARTITIONS)[1],
                headers=[("sent", b"%f" % sent)],
            )
        await listening
    return taken
