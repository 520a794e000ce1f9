"""Following other places keeps the connection, and still starts from the offsets that are given."""

import asyncio

from gridcredit.bus import MARKET, Outgoing
from gridcredit.bus.kafka import open_kafka
from gridcredit.settings import KafkaSettings, Settings

FIRST, SECOND = ("bids", 0), ("bids", 1)


async def offsets_polled(bus, count):
    found = []
    async with asyncio.timeout(30):
        while len(found) < count:
            polled = await bus.poll(0.1)
            found += [(place, it.offset) for place, its in polled.items() for it in its]
    return sorted(found)


async def test_a_change_of_places_keeps_the_consumer_and_drops_what_it_had_fetched(kafka, prefix):
    async with open_kafka(Settings(KafkaSettings(kafka), prefix=prefix)) as bus:
        await bus.send(Outgoing("bids", b"A", b"{}", n) for n in (0, 0, 0, 1, 1))
        await bus.follow({MARKET: 0, FIRST: 0})
        assert len(await offsets_polled(bus, 3)) == 3
        consumer = bus._clients["follower"]
        await bus.send([Outgoing("bids", b"A", b"{}", 0)])
        await asyncio.sleep(0.2)

        await bus.follow({MARKET: 0, FIRST: 2, SECOND: 1})
        assert await offsets_polled(bus, 3) == [(FIRST, 2), (FIRST, 3), (SECOND, 1)]
        await bus.send([Outgoing("bids", b"A", b"{}", 0)])
        await bus.follow({MARKET: 0, SECOND: 0})
        assert await offsets_polled(bus, 2) == [(SECOND, 0), (SECOND, 1)]
        assert bus._clients["follower"] is consumer

        await bus.follow({MARKET: 0, SECOND: 1})
        assert await offsets_polled(bus, 1) == [(SECOND, 1)]
        assert bus._clients["follower"] is not consumer
