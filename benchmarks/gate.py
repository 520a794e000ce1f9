"""From `POST /api/bids` to its decision beside a market day's events, and decisions a second."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from itertools import count
from multiprocessing import get_context
from statistics import median
from typing import Any
from urllib.parse import urlsplit

from benchmarks.bench import Bench, child, hear, result, stored_requirements, tail
from benchmarks.latency import RATE, SECONDS, produce
from benchmarks.workload import check, market_day, publish, requirements
from gridcredit.bus import Outgoing, addressed
from gridcredit.bus.kafka import open_kafka
from gridcredit.events import parse_event
from gridcredit.events.outputs import BidDecision
from gridcredit.settings import Settings
from gridcredit.simulate import encode

BIDDERS = 10
OPEN_BIDS = 5000
BIDS = 24
"""In each batch, at a dollar of credit each."""
BATCHES_A_SECOND = 20
BURST = 3000

_HEAD = {"id": "gate", "time": "2025-01-01T00:00:00Z"}
_NAMES = [f"Bidder {n}" for n in range(BIDDERS)]


def measure(bench: Bench) -> None:
    """A real monitor and a real desk. Each bidder has credit for four in five of its batches."""
    day = market_day(bench.size(RATE * SECONDS))
    paced = max(len(day) * BATCHES_A_SECOND // RATE // BIDDERS, 2)
    burst = max(bench.size(BURST) // BIDDERS, 2)
    runs, rates = [], []
    for _ in range(bench.rounds):
        runs.append(_beside_the_market(bench, day, paced))
        rates.append(_in_a_burst(bench, burst))
    result(f"POST /api/bids, beside {RATE:,} events/s", *tail(runs, 50))
    spread = f"{min(rates):,.0f} to {max(rates):,.0f}"
    result(f"decisions/s on batches of {BIDS} bids", f"{median(rates):,.0f} ({spread})")


def _beside_the_market(bench: Bench, day: Sequence[bytes], each: int) -> list[float]:
    """Each bidder has a connection. A batch counts as sent when it was due, however late."""
    settings, expected = _opened(bench, each)
    outgoing = [addressed(parse_event(message), message) for message in day]
    feed = get_context("fork").Process(target=lambda: asyncio.run(produce(settings, outgoing, 0)))
    where = "--kafka", bench.kafka, "--redis", bench.redis, "--prefix", settings.prefix
    with (
        child("gridcredit", "monitor", *where, "--no-clock", "--metrics-port", 0),
        child("gridcredit", "desk", *where, "--port", 0) as desk,
    ):
        address = urlsplit(hear(desk).split()[-1]).netloc
        connections = {name: HTTPConnection(address, timeout=130) for name in _NAMES}

        def submit(name: str, body: str) -> str:
            kind = {"Content-Type": "application/json"}
            connections[name].request("POST", "/api/bids?wait=120", body, kind)
            return str(json.loads(connections[name].getresponse().read()).get("reason"))

        def bid_in_turn(number: int, name: str) -> list[tuple[str, float]]:
            answers = []
            for n, body in enumerate([json.dumps(_batch(name, n)) for n in range(each)]):
                due = began + (n * BIDDERS + number) / BATCHES_A_SECOND
                time.sleep(max(due - time.perf_counter(), 0))
                answers.append((submit(name, body), (time.perf_counter() - due) * 1000))
            return answers

        deadline = time.monotonic() + 120
        for name in _NAMES:  # Until it has caught up. None of these fits.
            too_much = json.dumps(_too_much(name))
            while submit(name, too_much) != "short" and time.monotonic() < deadline:
                time.sleep(0.5)
        for connection in connections.values():
            connection.close()  # The desk would close those that have idled.
        feed.start()
        began = time.perf_counter() + 1.5
        with ThreadPoolExecutor(BIDDERS) as bidders:
            answers = [it for its in bidders.map(bid_in_turn, count(), _NAMES) for it in its]
        feed.join()
        time.sleep(2)  # For the last of its events to be committed.
    decided = Counter(reason for reason, _ in answers)
    check("the gate", (decided, feed.exitcode), (_outcomes(each), 0))
    check("the monitor", asyncio.run(stored_requirements(settings)), expected | requirements(day))
    return [milliseconds for _, milliseconds in answers]


def _in_a_burst(bench: Bench, each: int) -> float:
    """Put all the batches on the topic at once, and return the decisions a second."""
    settings, expected = _opened(bench, each)
    where = "--kafka", bench.kafka, "--redis", bench.redis, "--prefix", settings.prefix
    batches = [_batch(name, n) for n in range(each) for name in _NAMES]

    async def run() -> float:
        async with open_kafka(settings) as bus, asyncio.timeout(600):
            await bus.follow({(BidDecision.topic, n): 0 for n in range(bus.partitions)})

            async def reasons(some: Sequence[dict[str, Any]]) -> Counter[str]:
                await bus.send(_messages(some))
                found = Counter[str]()
                while found.total() < len(some):
                    polled = (await bus.poll(1)).values()
                    found.update(
                        json.loads(it.value or b"")["reason"] for its in polled for it in its
                    )
                return found

            while (await reasons([_too_much(name) for name in _NAMES]))["short"] < BIDDERS:
                await asyncio.sleep(0.5)
            began = time.perf_counter()
            check("the gate", await reasons(batches), _outcomes(each))
            return len(batches) / (time.perf_counter() - began)

    with child("gridcredit", "monitor", *where, "--no-clock", "--metrics-port", 0):
        rate = asyncio.run(run())
    check("the monitor", asyncio.run(stored_requirements(settings)), expected)
    return rate


def _opened(bench: Bench, batches: int) -> tuple[Settings, dict[str, int]]:
    """Return a new installation with the bidders' books, and their requirements at the end."""
    held = bench.size(OPEN_BIDS)
    dollars = held + _outcomes(batches)["fits"] // BIDDERS * BIDS
    events = []
    for name in _NAMES:
        support = {"type": "credit_support", "unsecured": "0", "collateral": str(dollars)}
        bids = ({"type": "bid"} | _bid(f"open-{n}", n % 24) for n in range(held))
        events += [_HEAD | {"customer": name} | each for each in (support, *bids)]
    settings = bench.fresh()
    asyncio.run(publish(settings, [encode(each) for each in events]))
    return settings, dict.fromkeys(_NAMES, dollars * 100)


def _outcomes(each: int) -> Counter[str]:
    fitting = each * 4 // 5
    return Counter(fits=fitting * BIDDERS, short=(each - fitting) * BIDDERS)


def _bid(name: str, hour: int, price: int = 1) -> dict[str, Any]:
    key = {"bid": name, "hour": f"2150-02-04T{hour:02}:00:00-05:00", "market": "DAM"}
    path = {"kind": "wheel", "source": "NPX", "sink": "PJM"}
    return key | path | {"blocks": [{"mwh": "1", "price": str(price)}]}


def _batch(customer: str, number: int) -> dict[str, Any]:
    bids = [_bid(f"new-{number}", hour) for hour in range(BIDS)]
    return {"customer": customer, "batch": f"b{number}", "bids": bids}


def _too_much(customer: str) -> dict[str, Any]:
    return {"customer": customer, "batch": f"probe {time.time()}", "bids": [_bid("x", 0, 10**9)]}


def _messages(batches: Sequence[dict[str, Any]]) -> list[Outgoing]:
    events = ({"type": "bid_batch"} | _HEAD | each for each in batches)
    return [Outgoing("bids", each["customer"].encode(), encode(each)) for each in events]
