"""`POST /api/check` with 24 bids, for a customer that has 5,000 open."""

import asyncio
import json
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

from benchmarks.bench import Bench, child, hear, result, tail
from benchmarks.workload import check, publish, requirements
from gridcredit.simulate import Market, Phase, encode
from gridcredit.tariff.money import format_cents

REQUESTS = 1000


def measure(bench: Bench) -> None:
    """A real monitor and a real desk, and one client that keeps its connection."""
    market = Market(customers=1, bid_hours=bench.size(5000))
    events = list(market.events(Phase.BIDDING))
    told = [each for each in events if each["type"] == "bid"][:24]
    bids = [each | {"bid": f"new-{n}"} for n, each in enumerate(told)]
    customer, messages = bids[0]["customer"], [encode(each) for each in events]
    after = format_cents(requirements(messages + [encode(each) for each in bids])[customer])
    body = json.dumps({"customer": customer, "bids": bids})

    settings = bench.fresh()
    asyncio.run(publish(settings, messages))
    where = "--kafka", bench.kafka, "--redis", bench.redis, "--prefix", settings.prefix
    with (
        child("gridcredit", "monitor", *where, "--no-clock", "--metrics-port", 0),
        child("gridcredit", "desk", *where, "--port", 0) as desk,
    ):
        connection = HTTPConnection(urlsplit(hear(desk).split()[-1]).netloc, timeout=30)

        def ask() -> tuple[float, str | None]:
            began = time.perf_counter()
            connection.request("POST", "/api/check", body, {"Content-Type": "application/json"})
            answer = connection.getresponse().read()
            taken = (time.perf_counter() - began) * 1000
            return taken, json.loads(answer).get("after", {}).get("requirement")

        deadline = time.monotonic() + 120
        while ask()[1] != after and time.monotonic() < deadline:
            time.sleep(0.5)
        runs = [[ask() for _ in range(bench.size(REQUESTS))] for _ in range(bench.rounds)]
    check("the desk", {answer for run in runs for _, answer in run}, {after})
    times = [[taken for taken, _ in run] for run in runs]
    result("POST /api/check", *tail(times, 20))
