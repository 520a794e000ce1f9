"""The monitor's own batch path on a real Redis, with topics in memory and a clock to turn."""

import json
from contextlib import asynccontextmanager
from datetime import UTC, datetime

from gridcredit.bus import Copied, addressed
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.events import parse_event
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import TICK_SECONDS, Worker
from gridcredit.settings import RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer
from tests.support.events import encoded


class Rig:
    def __init__(self, database, partitions=2, now="2024-08-30T10:00:00-04:00", **options):
        """By default it is the Friday before Labor Day."""
        self.database = database
        self.now = datetime.fromisoformat(now).timestamp()
        self.start_afresh(partitions, **options)

    def start_afresh(self, partitions=2, **options):
        """Start a new monitor on new, empty topics. Redis stays as it is."""
        self.topics = MemoryTopics(partitions, lambda: self.now)
        self.restart(**options)

    def restart(self, **options):
        """Put a new monitor in the old one's place."""
        self.bus = MemoryBus(self.topics, self.database.prefix)
        writer, options = Writer(self.database), MonitorOptions(**options)
        self.worker = Worker(self.bus, writer, options, lambda: self.now)

    def send(self, *events):
        for message in map(encoded, events):
            self.now += 0.002
            self.topics.append(addressed(parse_event(message), message))

    async def play(self, *events, after=0):
        """Let seconds pass, send events, and process all that there is."""
        self.now += after
        self.send(*events)
        every = set(range(self.topics.partitions))
        while await self.worker.step(every):
            pass

    async def settle(self):
        """Process all that there is, and let the monitor notice that it has caught up."""
        await self.play()
        await self.play(after=TICK_SECONDS + 0.01)

    async def take(self, *events):
        """Process events, let a minute pass, and return the time then."""
        await self.play(*events)
        await self.play(after=60)
        return datetime.fromtimestamp(self.now, UTC)

    async def saved(self):
        """Return every key of the state, with its dump."""
        redis = self.database.redis
        keys = [key async for key in redis.scan_iter(f"{self.database.prefix}:*")]
        return {key: await redis.dump(key) for key in keys}

    async def go_back_to(self, saved):
        """Have Redis hold what `saved` returned, and nothing else."""
        await self.database.redis.delete(*await self.saved())
        for key, value in saved.items():
            await self.database.redis.restore(key, 0, value)

    async def report(self):
        return (await read_status(self.database)).report.to_json()

    def copies(self):
        """Return every message of the topics, for `copy` to put on other topics."""
        logs = self.topics.logs
        return [Copied(place, *message[1:]) for place, log in logs.items() for message in log]

    def sent(self, topic):
        """Return all that a topic holds, partition by partition."""
        logs = (self.topics.logs[topic, n] for n in range(self.topics.partitions))
        return [json.loads(message.value) for log in logs for message in log]


@asynccontextmanager
async def open_rig(redis_url, prefix, login=None, **more):
    settings = Settings(redis=RedisSettings(redis_url, **login or {}), prefix=prefix)
    async with open_database(settings) as database:
        rig = Rig(database, **more)
        await rig.play()
        yield rig
