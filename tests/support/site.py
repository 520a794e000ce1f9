"""A monitor on a real Redis, with topics in memory, that a test steps."""

from datetime import UTC, datetime

from gridcredit.bus import addressed
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.events import event_from
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.store.ledgers import Ledgers
from gridcredit.store.writer import Writer
from tests.support.events import encoded


class Site:
    """It has a clock of its own, in `seconds`."""

    def __init__(self, database, partitions=1):
        self.database, self.redis, self.partitions = database, database.redis, partitions
        self.seconds = 1_740_000_000
        self.ledgers = Ledgers(database)
        self.start_afresh()

    def start_afresh(self):
        self.topics = MemoryTopics(self.partitions, lambda: self.seconds)
        self.restart()

    def restart(self, **options):
        self.bus = MemoryBus(self.topics, self.database.prefix)
        options = MonitorOptions(**options)
        self.worker = Worker(self.bus, Writer(self.database), options, lambda: self.seconds)

    async def take(self, *events):
        """Have events applied, and return a time after that."""
        await self.bus.send(addressed(event_from(each), encoded(each)) for each in events)
        for _ in range(4):
            self.seconds += 60
            await self.worker.step(set(range(self.partitions)))
        return datetime.fromtimestamp(self.seconds, UTC)

    async def cents(self, customer="ACME"):
        async with self.ledgers.view(customer) as view:
            assert view.warnings == ()
            return view.ledger.priced(customer).totals().requirement

    async def saved(self):
        keys = [key async for key in self.redis.scan_iter(f"{self.database.prefix}:*")]
        return {key: await self.redis.dump(key) for key in keys}

    async def go_back_to(self, saved):
        await self.redis.delete(*await self.saved())
        for key, value in saved.items():
            await self.redis.restore(key, 0, value)
