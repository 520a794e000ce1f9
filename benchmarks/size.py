"""What a large book does to the cost of an event, to memory, and to a takeover."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.bench import Bench, child, hear, result
from benchmarks.workload import CUSTOMERS
from gridcredit.locations import MAIN_BUSES
from gridcredit.simulate import Market, Phase, encode

Fields = dict[str, Any]
_PROBE_BID_HOURS = 1200
_BYTES_TARGET = 1500


def measure(bench: Bench) -> None:
    """Each book is one day's bids with all their schedules and prices, and none is settled."""
    for customers, large in ((CUSTOMERS, bench.size(1_000_000)), (1, bench.size(100_000))):
        small = max(bench.size(10_000), customers)
        few, many = (_hold(bench, customers, size // customers) for size in (small, large))
        print(f" {customers} customers, {large:,} open bid-hours against {small:,}")
        for name, title in (("apart", "on another day"), ("among", "in the book's own hours")):
            (wall, cpu), (base, base_cpu) = _each(many[name]), _each(few[name])
            figure = f"{wall:.0f} µs ({cpu:.0f} CPU) against {base:.0f} ({base_cpu:.0f} CPU)"
            ratio = wall / base
            result(f"an event {title}", f"{figure}; {ratio:.2f}×", "1.5×", ratio <= 1.5)
        for size, found in ((small, few), (large, many)):
            ms, readers = _each(found["correction"])[0] / 1000, found["readers"]
            result(f"a price correction, of {size:,}", f"{ms:.1f} ms for {readers:,} positions")
        result("a new table of rates", f"{_each(many['rates'])[0] / 1e6:.2f} s")
        for where, used in zip(("the monitor", "Redis"), many["memory"], strict=True):
            each = used / large
            result(f"a bid-hour in {where}", f"{each:,.0f} bytes", "1.5 KB", each < _BYTES_TARGET)
        loads = many["takeover"]
        result("loading a partition", f"longest {max(loads):.1f} s, all {sum(loads):.1f} s")


def _each(runs: list[dict[str, float]]) -> tuple[float, float]:
    wall, cpu = (median(run[key] / run["count"] * 1e6 for run in runs) for key in ("wall", "cpu"))
    return wall, cpu


def _hold(bench: Bench, customers: int, bid_hours: int) -> Fields:
    market = Market(customers=customers, bid_hours=bid_hours)
    last: dict[str, Fields] = {}

    def book() -> Iterator[Fields]:
        for event in market.events(Phase.REAL_TIME):
            last[event["type"]] = event
            yield event

    with tempfile.TemporaryDirectory(prefix="gridcredit-bench-") as folder:

        def write(name: str, events: Iterable[Fields]) -> None:
            with Path(folder, name).open("wb") as file:
                file.writelines(encode(event) + b"\n" for event in events)

        write("book", book())
        for n in range(1, bench.rounds + 1):
            later = {"time": f"2025-06-{n:02}T00:00:00Z"}
            lbmp = dict.fromkeys(MAIN_BUSES, str(300 + n))
            write(f"correction-{n}", [last["prices"] | later | {"lbmp": lbmp}])
            write(f"rates-{n}", [_raised(last["rates"], n) | later])
            probe = replace(market, seed=100 + n, bid_hours=_PROBE_BID_HOURS // customers)
            write(f"among-{n}", _transactions(probe, n))
            moved = replace(probe, first_day=market.first_day + timedelta(days=n % 9 + 1))
            write(f"apart-{n}", _transactions(moved, n, "prices", "ham_closed"))
        settings = bench.fresh()
        with child("benchmarks.contenders.holder", bench.redis, settings.prefix, folder) as process:
            found: Fields = json.loads(hear(process))
    return found


def _transactions(market: Market, number: int, *also: str) -> Iterator[Fields]:
    for event in market.events(Phase.REAL_TIME):
        if "bid" in event:
            yield event | {"bid": f"{number}-{event['bid']}"}
        elif event["type"] in also:
            yield event


def _raised(table: Fields, step: int) -> Fields:
    def raised(rates: Fields) -> Fields:
        return {
            name: raised(it) if isinstance(it, dict) else str(50 + step)
            for name, it in rates.items()
        }

    return table | {name: raised(table[name]) for name in ("ipd", "epd", "vsg", "vlg")}
