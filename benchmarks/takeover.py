"""How long a takeover takes, and how long it holds up the partition that is at work meanwhile."""

import asyncio
import json
from statistics import median

from benchmarks.bench import Bench, child, hear, result
from benchmarks.workload import publish
from gridcredit.simulate import Market, Phase, encode

_BID_HOURS_EACH = 2500
_SECONDS_TARGET = 45 / 4
_PAUSE_TARGET = 100


def measure(bench: Bench) -> None:
    """The book is one day's bids with all their schedules and prices, and none is settled."""
    customers = max(bench.size(160), 24)
    each = min(bench.size(400_000) // customers, _BID_HOURS_EACH)
    settings, events = (
        bench.fresh(),
        Market(customers=customers, bid_hours=each).events(Phase.REAL_TIME),
    )
    asyncio.run(publish(settings, [encode(event) for event in events]))
    where = bench.kafka, bench.redis, settings.prefix
    with child("benchmarks.contenders.taker", *where, bench.rounds) as process:
        runs = [json.loads(hear(process)) for _ in range(bench.rounds)]
        process.wait()
    moved = runs[0]["bid_hours"]
    print(f" a monitor with one partition takes all the others, with {moved:,} open bid-hours")
    wall, cpu = (median(run[key] for run in runs) / moved * 1e6 for key in ("wall", "cpu"))
    figure, target = f"{wall:.1f} s ({cpu:.1f} CPU)", f"{_SECONDS_TARGET:.1f} s"
    result("a million bid-hours, until they commit", figure, target, wall <= _SECONDS_TARGET)
    for phase in ("before", "loading", "just after", "giving them up"):
        ms = median(run[phase] for run in runs) * 1000
        is_met = None if phase == "before" else ms < _PAUSE_TARGET
        target = f"under {_PAUSE_TARGET} ms"
        result(f"its longest pause, {phase}", f"{ms:.0f} ms", target, is_met)
