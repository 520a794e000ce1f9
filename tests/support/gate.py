"""Short ways to write batches of bids, and a monitor that judges them as they come."""

import asyncio
from contextlib import asynccontextmanager

from tests.support.events import HOUR, event


def wheel(name, dollars, hour=HOUR):
    """A bid of a batch that needs so many dollars of credit, or for 0 its withdrawal."""
    key = {"bid": name, "hour": hour, "market": "DAM"}
    if not dollars:
        return {"type": "bid_withdrawn", **key}
    path = {"kind": "wheel", "source": "NPX", "sink": "PJM"}
    return key | path | {"blocks": [{"mwh": "1", "price": str(dollars)}]}


def tcc_bid(name, mw, price=5000, auction="autumn"):
    """A purchase that needs its MW × price, and in collateral."""
    terms = {"side": "purchase", "term": "one_year", "mw": str(mw), "price": str(price)}
    return {"type": "tcc_bid", "auction": auction, "bid": name, **terms}


def batch(name, *bids, **fields):
    return event("bid_batch", **{"customer": "ACME", "batch": name, "bids": list(bids), **fields})


def suspension(market, suspended=True):
    why = {"reason": "a call is overdue", "by": "the desk"}
    return event("bidding_suspension", customer="ACME", market=market, suspended=suspended, **why)


@asynccontextmanager
async def monitoring(rig):
    """Keep a rig's monitor stepping, beside requests that wait for it."""
    stop = asyncio.Event()

    async def work():
        while not stop.is_set():
            await rig.worker.step(set(range(rig.topics.partitions)), 0.02)

    working = asyncio.create_task(work())
    try:
        yield
    finally:
        stop.set()
        await working
