"""A million events posted to `serve` on a folder, against one monitor that has them on Kafka."""

import asyncio
import math
import re
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

import httpx

from benchmarks.bench import LONGEST_SECONDS, Bench, child, hear, result, stored_requirements
from benchmarks.throughput import run_monitors
from benchmarks.workload import check, market_day, publish, requirements
from gridcredit.bus.opening import open_bus
from gridcredit.desk.routes.uploads import LARGEST_FILE
from gridcredit.monitor.offsets import input_places
from gridcredit.runtime.folder import Folder
from gridcredit.runtime.folder_state import reach_state
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._board import read_progress
from gridcredit.store.queries._status import read_status

EVENTS = 1_000_000
TARGET = 2


def measure(bench: Bench) -> None:
    """Each round times both on the same events, and checks both totals."""
    messages = market_day(bench.size(EVENTS))
    expected, files = requirements(messages), list(_files(messages))
    on_kafka, acknowledged, counted, cpu_ratios = [], [], [], []
    for _ in range(bench.rounds):
        settings = bench.fresh()
        asyncio.run(publish(settings, messages))
        wall, cpu = run_monitors(settings, len(messages), 1)
        on_kafka.append(wall)
        check("the monitor", asyncio.run(stored_requirements(settings)), expected)
        durable, done, used, found = _serve(files)
        cpu_ratios.append(used / cpu)
        check("serve", found, expected)
        acknowledged.append(durable)
        counted.append(done)
    ratio = median(counted) / median(on_kafka)
    result(f"one monitor, {len(messages):,} events on Kafka", _seconds(on_kafka))
    result("serve, until all are acknowledged", _seconds(acknowledged))
    text = f"{_seconds(counted)}; {ratio:.2f}×, and {median(cpu_ratios):.2f}× the CPU"
    result("serve, until all are counted", text, f"{TARGET}×", ratio <= TARGET)


def _files(messages: Sequence[bytes]) -> Iterator[bytes]:
    file = bytearray()
    for message in messages:
        if len(file) + len(message) >= LARGEST_FILE:
            yield bytes(file)
            file.clear()
        file += message + b"\n"
    yield bytes(file)


def _serve(files: Sequence[bytes]) -> tuple[float, float, float, dict[str, int]]:
    with (
        tempfile.TemporaryDirectory(prefix="gridcredit-") as folder,
        child("gridcredit", "serve", "--data", folder, "--port", 0, "--no-clock") as process,
    ):
        url = hear(process).split()[-1]
        with reach_state(Folder(Path(folder))) as redis:
            used = -_cpu_seconds(url)
            began = time.perf_counter()
            for file in files:
                httpx.post(
                    f"{url}api/events",
                    content=file,
                    headers={"Content-Type": "application/x-ndjson"},
                    timeout=LONGEST_SECONDS,
                    trust_env=False,
                ).raise_for_status()
            durable = time.perf_counter() - began
            found = asyncio.run(_counted(Settings(redis=redis, data=Path(folder))))
            done = time.perf_counter() - began
            used += _cpu_seconds(url)
        process.terminate()
        process.wait(LONGEST_SECONDS)
    return durable, done, used, found


def _cpu_seconds(url: str) -> float:
    """Only on Linux do the metrics have it."""
    metrics = httpx.get(f"{url}metrics", timeout=LONGEST_SECONDS, trust_env=False).text
    found = re.search(r"^process_cpu_seconds_total (\S+)", metrics, re.MULTILINE)
    return float(found[1]) if found else math.nan


async def _counted(settings: Settings) -> dict[str, int]:
    """Return each customer's requirement, once the state holds all of the log."""
    async with open_database(settings) as database, open_bus(settings) as bus:
        ends = {place[0]: its.end for place, its in (await bus.bounds(input_places(0))).items()}
        async with asyncio.timeout(LONGEST_SECONDS):
            while not any(it and it.has_reached(ends) for it in await read_progress(database)):
                await asyncio.sleep(0.05)
        report = (await read_status(database)).report
    return {name: totals.requirement for name, totals in report.customers.items()}


def _seconds(runs: Sequence[float]) -> str:
    return f"{median(runs):.1f} s ({min(runs):.1f} to {max(runs):.1f})"
