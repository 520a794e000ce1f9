"""A process holds the market's facts once, and each partition only the cells that it reads."""

import gc
import weakref
from decimal import Decimal

from gridcredit.events.market import Rates
from gridcredit.events.shared import parse_shared
from gridcredit.events.tcc_results import CongestionPrices
from gridcredit.store.queries._ledgers import Ledgers
from tests.support.events import DAY, bid, encoded, event, prices, rates, scheduled
from tests.support.rig import open_rig

POINTS = {f"BUS {number}": f"{number}.25" for number in range(700)}
CUSTOMERS = [f"C{number}" for number in range(12)]


def held_by(market):
    """The identities of a market's events, and of what tells a beaten table from its rival."""
    tables = market.facts.subject(Rates, None)
    hourly = [each for _, given in market.prices() for each in given.events]
    facts = [*market.facts.every(CongestionPrices), *market.tables, *tables.beaten.values()]
    return frozenset(map(id, [*hourly, *facts, *tables.beaten]))


async def test_partitions_share_the_market_after_a_takeover_and_at_the_desk(redis_url, prefix):
    market = [
        *(rates(), rates(epd="10"), event("congestion_prices", day=DAY, points=POINTS)),
        *(prices("DAM", PJM=price, **POINTS) for price in (30, 40)),
    ]
    trades = [bid("X", "export", (1, 1), customer=name) for name in CUSTOMERS]
    trades += [scheduled("X", 2, customer=name) for name in CUSTOMERS]
    async with open_rig(redis_url, prefix, partitions=3) as rig:
        await rig.take(*market, *trades)
        rig.restart()
        await rig.settle()
        markets = [each.ledger.market for each in rig.worker.partitions.values()]
        desk = Ledgers(rig.database)
        for name in CUSTOMERS:
            async with desk.view(name) as view:
                assert view.ledger.priced(name).totals().requirement == 2 * 40_00
                markets.append(view.ledger.market)
    assert len(set(markets)) == 6
    [held] = set(map(held_by, markets))
    assert len(held) == len(market) + 1
    for each in markets:
        [cells] = each.days.values()
        [(hour, location)] = cells
        assert location == "PJM"
        assert each.known_cell(hour, "BUS 7").dam == Decimal("7.25")
        assert len(cells) == 1
    assert len(list(markets[0].cells())) == len(POINTS) + 1


def test_an_event_is_shared_framed_or_not_and_goes_with_its_last_holder():
    message = encoded(rates())
    table = parse_shared(message)
    assert parse_shared(b"\0\0\0\0\1" + message) is table
    gone = weakref.ref(table)
    del table
    gc.collect()
    assert gone() is None


def test_a_copy_with_other_content_has_a_rank_of_its_own():
    table = parse_shared(encoded(rates()))
    assert table.rank() != table.model_copy(update={"month": "2024-08"}).rank()
    assert table == table.model_copy()
