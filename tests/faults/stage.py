"""The real worker, with a gate before and after each call that it makes to Kafka or Redis.

Only one worker runs at a time, from one gate to its next, so a seed fixes the whole interleaving.
"""

import asyncio
import json

from gridcredit.bus import MARKET
from gridcredit.bus.memory import MemoryBus
from gridcredit.errors import Unavailable
from gridcredit.monitor.worker import Worker
from gridcredit.store.layout._records import pack_outgoing
from gridcredit.store.writer import Writer
from tests.faults.promises import require


class GatedBus(MemoryBus):
    def __init__(self, actor):
        super().__init__(actor.world.topics, actor.world.database.prefix)
        self.gate, self.world = actor.gate, actor.world
        self.unsent = []
        self.has_polled_a_batch = False

    async def send(self, messages):
        messages = list(messages)
        half = self.world.chance.randint(0, len(messages))
        for some, unsent in ((messages[:half], messages), (messages[half:], messages[half:])):
            self.unsent = unsent
            await self.gate("send")
            for message in some:
                require(pack_outgoing(message) in self.world.written, "what is sent was committed")
            await super().send(some)
        await self.gate("sent")

    async def bounds(self, places):
        await self.gate("bounds")
        found = await super().bounds(places)
        await self.gate("bounded")
        return found

    async def read(self, place, first, end):
        await self.gate("read")
        return await super().read(place, first, end)

    async def poll(self, seconds):
        """Give the market's backlog, and any amount of each other topic's."""
        await self.gate("poll")
        polled = {}
        for place, position in self._positions.items():
            most = None if place == MARKET else position + self.world.chance.choice([0, 1, 5, 40])
            if messages := self.topics.logs[place][position:most]:
                polled[place] = messages
                self._positions[place] += len(messages)
        self.has_polled_a_batch = any(
            b"bid_batch" in message.value for messages in polled.values() for message in messages
        )
        await self.gate("polled")
        return polled


class GatedWriter(Writer):
    def __init__(self, actor, *script):
        super().__init__(actor.world.database, *script)
        self.gate, self.world = actor.gate, actor.world

    async def claim(self, partition, partitions, **more):
        await self.gate("claim")
        claimed = await super().claim(partition, partitions, **more)
        await self.gate("claimed")
        return claimed

    async def commit(self, batches):
        outcomes = []
        for batch in batches:
            await self.gate("commit")
            if batch.lease.keys.pending in batch.keys:
                await self.world.save_before_a_decision()
            outcomes += await self.write(batch)
            if outcomes[-1] == "done":
                self.world.written.update(batch.arguments)
                self.world.bidders.note_answers(batch)
        await self.gate("committed")
        return outcomes

    async def write(self, batch):
        return await super().commit([batch])


class Actor:
    """One monitor process. The world moves it on by one gate, with or without a fault."""

    make_writer = GatedWriter
    make_worker = Worker

    def __init__(self, world, assigned):
        self.world = world
        self.assigned = assigned
        self.at = "start"
        self.steps = 0
        self._bus = GatedBus(self)
        self.worker = self.make_worker(
            self._bus, self.make_writer(self), world.options, lambda: world.now
        )
        self.worker.pace.is_on = world.is_paced
        if world.loads_slowly:
            self.worker.takeovers.slice = 12
        self._go, self._arrived = asyncio.Future(), asyncio.Future()
        self._task = asyncio.create_task(self._live())

    async def gate(self, name):
        self.at, self._go = name, asyncio.Future()
        self._arrived.set_result(None)
        if await self._go:
            raise Unavailable(f"a fault at {name}")

    async def advance(self, *, fault=False):
        self._arrived = asyncio.Future()
        self._go.set_result(fault)
        await self._arrived

    def decisions_in_hand(self):
        """Return the batches whose decisions it is about to publish."""
        unsent = self._bus.unsent if self.at == "send" else ()
        return [json.loads(it.value)["batch"] for it in unsent if it.topic == "bid-decisions"]

    def is_about_to_look_up_a_batch(self):
        return self.at == "polled" and self._bus.has_polled_a_batch

    async def kill(self):
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _live(self):
        await self._go
        while True:
            try:
                await self.worker.step(self.assigned)
                self.steps += 1
            except Unavailable:
                pass
            except Exception as error:
                self._arrived.set_exception(error)
                return
