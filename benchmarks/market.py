"""The memory that the market's facts take in a process, by how many partitions it has loaded."""

import gc
import tracemalloc
from collections.abc import Iterator
from datetime import timedelta
from itertools import product
from random import Random
from typing import Any

from benchmarks.bench import Bench, result
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.locations import ZONES_AND_MAIN_BUSES
from gridcredit.simulate import Market, Phase, encode
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk
from gridcredit.store.logs._reader import restore
from gridcredit.tariff.calendar import hours_of

_LOCATIONS = 700
_CONGESTION_DAYS = 90
_TCC_ROUNDS = 8


def measure(bench: Bench) -> None:
    """Each partition is restored as on a takeover, and reads every zone and main bus all day."""
    market, rules = Market(customers=1, bid_hours=1), load_rules()
    events = enumerate(_facts(market, bench.size(_LOCATIONS)))
    stamp = {"time": "2025-01-01T00:00:00Z"}
    messages = [encode(fields | stamp | {"id": str(number)}) for number, fields in events]
    logs = [(Log(MARKET_OWNER, None, 1), [Chunk(1, 0, messages)])]
    ledgers = []
    tracemalloc.start()
    for count in range(1, 25):
        ledgers.append(ledger := Ledger(rules))
        restore(ledger, logs)
        for hour, location in product(hours_of(market.first_day), ZONES_AND_MAIN_BUSES):
            ledger.market.cell(hour, location)
        if count in (1, 6, 24):
            gc.collect()
            used = tracemalloc.get_traced_memory()[0]
            result(f"the market in {count} partitions", f"{used / 1e6:.1f} MB")
    tracemalloc.stop()


def _facts(market: Market, locations: int) -> Iterator[dict[str, Any]]:
    """Yield a table of rates, a day's prices, and what TCCs are priced from."""
    random, day = Random(1), market.first_day
    names = [*sorted(ZONES_AND_MAIN_BUSES), *(f"BUS {n}" for n in range(locations))][:locations]

    def prices() -> dict[str, str]:
        return {name: f"{random.uniform(10, 200):.2f}" for name in names}

    yield next(each for each in market.events(Phase.REAL_TIME) if each["type"] == "rates")
    for hour, name in product(hours_of(day), ("DAM", "RT")):
        yield {"type": "prices", "market": name, "hour": hour.isoformat(), "lbmp": prices()}
    for age in range(_CONGESTION_DAYS):
        yield {"type": "congestion_prices", "day": str(day - timedelta(age)), "points": prices()}
    auction = {"type": "tcc_nodal_prices", "auction_month": "2024-11", "term": "one_year"}
    for number in range(1, _TCC_ROUNDS + 1):
        yield auction | {"round": number, "prices": prices(), "zones": dict.fromkeys(names, "A")}
