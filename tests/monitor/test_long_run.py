"""Ninety market days with `closed_through`: what the monitor and Redis hold at the end of each."""

from datetime import date

from benchmarks.growth import bytes_held
from gridcredit.simulate import Market, Phase
from tests.faults.promises import from_scratch
from tests.support.events import encoded

CUSTOMERS = 2
KEPT_DAYS = 10


async def bytes_stored(database):
    keys = [key async for key in database.redis.scan_iter(match=f"{database.prefix}:*")]
    count = sum(b":statements:" not in key for key in keys)  # A day's statement is kept for good.
    return count, sum([await database.redis.memory_usage(key, samples=0) for key in keys])


async def test_only_settlements_and_payments_accumulate(rig):
    rig.restart(history_days=KEPT_DAYS)
    market = Market(customers=CUSTOMERS, bid_hours=30, days=93, first_day=date(2025, 1, 1))
    messages, held, stored = [], [], []
    for second, phase, fields in market.timeline():
        rig.now = max(rig.now, second)
        messages.append(encoded(fields))
        rig.send(messages[-1])
        if phase == Phase.CLOSING and fields["type"] == "closed_through":
            await rig.settle()
            if len(held) < 90:
                measured = len(held) in (29, 89)
                held.append(measured and bytes_held(rig.worker.partitions))
                stored.append(measured and await bytes_stored(rig.database))
    await rig.settle()
    assert await rig.report() == from_scratch(messages).to_json()

    # A day of one customer's bids takes some 40,000 bytes. Its settlements and payments must
    # stay, since any of them can be corrected.
    customer_days = 60 * CUSTOMERS
    assert (held[89] - held[29]) / customer_days < 3000
    assert stored[89][0] <= stored[29][0] + 4
    assert (stored[89][1] - stored[29][1]) / customer_days < 3000
