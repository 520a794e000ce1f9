"""A producer that resends, sends bad messages, and aborts transactions."""

import asyncio

from aiokafka import AIOKafkaProducer

from gridcredit.bus import Outgoing
from gridcredit.bus.publisher import Publisher
from gridcredit.errors import Unavailable
from gridcredit.events import parse_event
from gridcredit.simulate import Market, Phase, encode
from tests.support.events import encoded, needing, support

_EVENTS_PER_BID_HOUR = 2.6
_DAYS = 4
_CHUNK = 200


def market_messages(seed, events):
    """Return at least so many, of several days. The last day stays open, with some short."""
    customers = 40
    bid_hours = int(events / _EVENTS_PER_BID_HOUR / _DAYS / customers) + 1
    market = Market(seed=seed, customers=customers, bid_hours=bid_hours, days=_DAYS)
    timeline = list(market.timeline())
    last = max(n for n, each in enumerate(timeline) if each.phase == Phase.REAL_TIME)
    told = [each.event for each in timeline[: last + 1]]
    names = sorted({each["customer"] for each in told if each["type"] == "credit_support"})
    for n, name in enumerate(names[:12]):  # Credit is withdrawn, and for some it comes back.
        told.insert(len(told) * n // 24, support(0, 0, name) | {"time": "2025-06-01T00:00:00Z"})
        if n % 2:
            back = support(0, 10**9, name) | {"time": "2025-06-02T00:00:00Z"}
            told.insert(len(told) * (n + 11) // 24, back)
    return [encode(each) for each in told]


class Feed:
    """Sends the messages up to the share that is `allowed`, spread over time."""

    def __init__(self, bus, servers, messages, chance):
        self.allowed = 0.0
        self.bad = set()
        self.resent = self.aborted = 0
        self._bus, self._servers, self._messages, self._chance = bus, servers, messages, chance

    async def run(self):
        for first, chunk in self._chunks():
            while first > self.allowed * len(self._messages):
                await asyncio.sleep(0.05)
            await self._persist(chunk)
            if self._chance.random() < 0.15:
                await self._persist(chunk)
                self.resent += len(chunk)
            if self._chance.random() < 0.1:
                self.bad.add(marker := b"{bad %d" % first)
                topic = self._chance.choice(["bids", "rt", "market"])
                await self._persist([], Outgoing(topic, marker, marker))
            await asyncio.sleep(0.1 if self.allowed < 1 else 0)

    async def abort_a_transaction(self):
        topic = f"{self._bus.prefix}.bids"
        async with AIOKafkaProducer(
            bootstrap_servers=self._servers, transactional_id="c"
        ) as sender:
            await sender.begin_transaction()
            for n in range(30):
                poison = needing(10**9, customer=f"Aborted {n}", hour="2030-01-01T00:00:00Z")
                await sender.send_and_wait(topic, encoded(poison), key=poison["customer"].encode())
            await asyncio.sleep(1)
            await sender.abort_transaction()
        self.aborted += 1

    def _chunks(self):
        """A closing goes alone, since what is resent after one is rightly late."""
        first, chunk = 0, []
        for n, message in enumerate(self._messages):
            closing = b"closed_through" in message
            if chunk and (closing or len(chunk) == _CHUNK or b"closed_through" in chunk[0]):
                yield first, chunk
                first, chunk = n, []
            chunk.append(message)
        yield first, chunk

    async def _persist(self, chunk, *raw):
        while True:
            try:
                publisher = Publisher(self._bus)
                for message in chunk:
                    await publisher.add(parse_event(message), message)
                await publisher.flush()
                return await self._bus.send(raw)
            except Unavailable:
                await asyncio.sleep(0.5)
