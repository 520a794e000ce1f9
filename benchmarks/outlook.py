"""`gridcredit outlook` for 400 customers with every component, over 30 days, as a whole process."""

import asyncio
import json
import subprocess
import sys
import time
from datetime import date
from statistics import median

from benchmarks.bench import Bench, child, result
from benchmarks.workload import CUSTOMERS, check, publish
from gridcredit import replay
from gridcredit.simulate import Market, Phase, encode

DAYS = 30
_FIRST_DAY = date(2025, 4, 22)
"""The days ahead then take in a new month and a new Capability Period."""


def measure(bench: Bench) -> None:
    """From Redis beside a running monitor, and then the projection alone."""
    market = Market(
        customers=bench.size(CUSTOMERS), bid_hours=24, first_day=_FIRST_DAY, all_components=True
    )
    messages = [encode(each) for each in market.events(Phase.BIDDING)]
    book, alone = replay(messages), []
    book.report()
    for _ in range(bench.rounds):
        began = time.perf_counter()
        expected = book.outlook(DAYS).to_json()
        alone.append(time.perf_counter() - began)

    settings = bench.fresh()
    asyncio.run(publish(settings, messages))
    where = "--redis", bench.redis, "--prefix", settings.prefix

    def run() -> tuple[float, object]:
        command = [sys.executable, "-m", "gridcredit", "outlook", f"--days={DAYS}", "--json"]
        began = time.perf_counter()
        output = subprocess.run([*command, *where], capture_output=True, check=False).stdout
        return time.perf_counter() - began, json.loads(output or "{}")

    monitor = "monitor", "--kafka", bench.kafka, *where, "--no-clock", "--metrics-port", 0
    with child("gridcredit", *monitor):
        deadline = time.monotonic() + 120
        while run()[1] != expected and time.monotonic() < deadline:
            time.sleep(0.5)
        runs = [run() for _ in range(bench.rounds)]
    for _, found in runs:
        check("the outlook", found, expected)
    taken = median(seconds for seconds, _ in runs)
    result("the projection alone", f"{median(alone):.2f} s")
    result("gridcredit outlook", f"{taken:.2f} s, {len(messages):,} events", "under 5 s", taken < 5)
