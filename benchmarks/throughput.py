"""Events a second: one monitor, two, and what else might have been built."""

import asyncio
import json
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from benchmarks.bench import ROOT, Bench, child, hear, result, stored_requirements, tell
from benchmarks.contenders.kafka_streams import sums
from benchmarks.workload import check, market_day, publish, requirements
from gridcredit.settings import Settings

EVENTS = 100_000
STREAMS_EVENTS = 400_000
"""More than the others get, so that the time in which Java compiles itself weighs less."""
QUIX = "quixstreams==3.28.1"


class Rival(NamedTuple):
    """Another way to do the work, and the multiple of its speed that we aim for."""

    name: str
    module: str
    target: float
    flags: tuple[str, ...] = ()


RIVALS = (
    Rival("the floor", "floor", 0.5),
    Rival("a Faust agent that does nothing", "faust_agent", 2),
    Rival("Quix Streams", "quix", 1.5),
    Rival("a Faust agent with Redis calls", "faust_agent", 20, ("--price",)),
)


_Runs = list[tuple[float, float]]
"""The wall and CPU seconds of each round."""


def measure(bench: Bench) -> None:
    """Each round runs a contender and the monitor on the same events."""
    _against_python(bench)
    _against_kafka_streams(bench)


def _against_python(bench: Bench) -> None:
    messages = market_day(bench.size(EVENTS))
    expected, count = requirements(messages), len(messages)
    runs: dict[str, _Runs] = defaultdict(list)
    for _ in range(bench.rounds):
        for monitors, name in ((2, "two monitors"), (1, "one monitor")):
            settings = bench.fresh()
            asyncio.run(publish(settings, messages))
            runs[name].append(run_monitors(settings, count, monitors))
            check(name, asyncio.run(stored_requirements(settings)), expected)
        for rival in RIVALS:
            python = _quix_python() if rival.module == "quix" else sys.executable
            module = f"benchmarks.contenders.{rival.module}"
            with child(module, *job(settings, count), *rival.flags, python=python) as process:
                report = json.loads(hear(process))
            check(rival.name, report["size"], sum(map(len, messages)))
            check(rival.name, report["requirements"] or expected, expected)
            runs[rival.name].append(_times([report]))
    ours, text = _figures(runs["one monitor"], count)
    result("one monitor", text)
    speed, text = _figures(runs["two monitors"], count)
    result("two monitors", f"{text}; {speed / ours:.2f}× one")
    for name, _, target, _ in RIVALS:
        _compare(name, runs[name], count, ours, target)


def _against_kafka_streams(bench: Bench) -> None:
    messages = market_day(bench.size(STREAMS_EVENTS))
    expected, summed, count = requirements(messages), sums(messages), len(messages)
    name, module = "Kafka Streams, parsing and summing", "benchmarks.contenders.kafka_streams"
    ours: _Runs = []
    theirs: _Runs = []
    for _ in range(bench.rounds):
        settings = bench.fresh()
        asyncio.run(publish(settings, messages))
        ours.append(run_monitors(settings, count, 1))
        check("one monitor", asyncio.run(stored_requirements(settings)), expected)
        with (
            tempfile.TemporaryDirectory(prefix="gridcredit-streams-") as folder,
            child(module, *job(settings, count), folder) as process,
        ):
            report = json.loads(hear(process))
        check(name, (report["size"], report["sums"]), (sum(map(len, messages)), summed))
        theirs.append(_times([report]))
    speed, text = _figures(ours, count)
    result(f"one monitor, {count:,} events", text)
    _compare(name, theirs, count, speed, 1.5)


def _figures(runs: _Runs, count: int) -> tuple[float, str]:
    speeds = sorted(count / seconds for seconds, _ in runs)
    wall, cpu = (median(run[n] for run in runs) / count * 1e6 for n in (0, 1))
    speed, spread = median(speeds), f"({speeds[0]:,.0f} to {speeds[-1]:,.0f})"
    return speed, f"{speed:,.0f}/s {spread}, {wall:.1f} µs wall, {cpu:.1f} CPU"


def _compare(name: str, runs: _Runs, count: int, ours: float, target: float) -> None:
    speed, text = _figures(runs, count)
    result(name, f"{text}; we are {ours / speed:.2f}×", f"{target}×", ours / speed >= target)


def job(settings: Settings, count: int) -> tuple[object, ...]:
    """Return a contender's arguments."""
    return settings.kafka.servers, settings.redis.url, settings.prefix, count


def run_monitors(settings: Settings, count: int, monitors: int) -> tuple[float, float]:
    """Return the wall and CPU seconds that some monitors take over what the topics hold."""
    with ExitStack() as stack:
        arguments = "benchmarks.contenders.monitor", *job(settings, count)
        running = [
            stack.enter_context(child(*arguments, f"{n}/{monitors}")) for n in range(monitors)
        ]
        for step in (hear, tell):
            for process in running:
                step(process)
        return _times([json.loads(hear(process)) for process in running])


def _times(reports: list[dict[str, Any]]) -> tuple[float, float]:
    wall = max(each["ended"] for each in reports) - min(each["began"] for each in reports)
    return wall, sum(each["cpu"] for each in reports)


def _quix_python() -> Path:
    """Quix Streams needs an older pydantic than is pinned, so it has an environment of its own."""
    python = ROOT / ".cache" / "quix" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", QUIX, "tzdata"], check=True)
    return python
