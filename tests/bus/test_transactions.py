"""A transaction that is open withholds all that follows it, and one that is aborted is nothing."""

import asyncio
import time
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
from aiokafka import AIOKafkaProducer

from gridcredit.bus import Outgoing
from gridcredit.bus.kafka import open_kafka
from gridcredit.desk.freshness import read_freshness
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process import _health as health
from gridcredit.monitor.process._checkup import check_topics
from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.worker import Worker
from gridcredit.notifier.agents import run_agents
from gridcredit.notifier.feed import Feed
from gridcredit.settings import KafkaSettings, RedisSettings, Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer
from tests.support.commands import PATIENCE
from tests.support.events import DAY, bid, encoded, event, needing, rates
from tests.support.outputs import alert
from tests.support.topics import read_topic


@pytest.fixture
def settings(kafka, redis_url, prefix):
    return Settings(KafkaSettings(kafka, partitions=1), RedisSettings(redis_url), prefix)


@pytest.fixture
async def bus(settings):
    async with open_kafka(settings) as opened:
        yield opened


@pytest.fixture
async def monitor(settings, bus):
    """`until` steps a worker, whose clock gains a second at each step and `skip` when set."""

    async def until(holds):
        async with asyncio.timeout(PATIENCE):
            while True:
                it.skip += 1
                await it.worker.step({0}, 0.1)
                if holds(status := await read_status(database)):
                    return status

    async with open_database(settings) as database:
        it = SimpleNamespace(skip=0, until=until, database=database)
        it.clock = lambda: time.time() + it.skip
        it.worker = Worker(bus, Writer(database), MonitorOptions(), it.clock)
        yield it


@asynccontextmanager
async def transaction(settings, topic, value):
    """Yield the producer, with one message sent and nothing decided."""
    options = {"bootstrap_servers": settings.kafka.servers, "transactional_id": settings.prefix}
    async with AIOKafkaProducer(**options, transaction_timeout_ms=600_000) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(f"{settings.prefix}.{topic}", value, key=b"ACME")
        yield producer


async def test_an_open_one_shows_everywhere(settings, bus, monitor, monkeypatch):
    monkeypatch.setattr(health, "time", SimpleNamespace(time=monitor.clock))
    loop = Loop()
    probe, loop.waiting_for = health.Health(loop), None
    probe.watch(monitor.worker, SimpleNamespace(joined=True, partitions={0}))
    async with transaction(settings, "bids", encoded(needing(5))) as producer:
        await bus.send([Outgoing("bids", b"ACME", encoded(needing(70, customer="ACME")))])
        await monitor.until(lambda status: status.partitions[0].lag == 2)
        assert probe.why_not_ready() is None

        monitor.skip += 100
        status = await monitor.until(lambda _: True)
        said = f"an open transaction at offset 0 of {bus.prefix}.bids partition 0 has withheld 2"
        assert said in probe.why_not_ready()
        assert said in status.delays(monitor.clock())[-1]
        assert (await read_freshness(monitor, "ACME")).stale
        [fault] = [it for it in await check_topics(settings) if it.is_fault]
        assert f"describe-producers --topic {bus.prefix}.bids --partition 0" in fault.mend
        await producer.abort_transaction()

    await monitor.until(lambda status: status.partitions[0].lag == 0 and status.report.customers)
    status = await monitor.until(lambda _: True)
    assert (probe.why_not_ready(), status.delays(monitor.clock())) == (None, [])
    told = [it for it in await read_topic(bus, "alerts") if it["kind"] == "open_transaction"]
    assert [(it["state"], said in it["summary"]) for it in told] == [
        ("raised", True),
        ("cleared", False),
    ]


async def test_a_bid_that_it_withholds_past_a_closing_is_not_late(settings, bus, monitor):
    async with transaction(
        settings, "bids", encoded(bid("V", "virtual_load", (10, 5)))
    ) as producer:
        await asyncio.sleep(0.01)
        market = rates(), event("closed_through", day=DAY)
        await bus.send([Outgoing("market", None, encoded(each)) for each in market])
        await monitor.until(lambda status: status.partitions[0].offsets["market"] == 2)
        for _ in range(3):
            await monitor.until(lambda _: True)
        await producer.commit_transaction()
    report = (await monitor.until(lambda status: status.partitions[0].lag == 0)).report.to_json()
    assert (report["late"], report["customers"]["ACME"]["operating_requirement"]) == (0, "150.00")


async def test_the_notifiers_agents_bring_nothing_that_is_aborted(settings, bus):
    feed, stop, place = Feed(bus), asyncio.Event(), ("alerts", 0)
    async with transaction(settings, "alerts", alert(1).value) as producer:
        await bus.send([alert(2)._replace(partition=0)])
        await feed.refresh()
        assert "has withheld 2 messages" in feed.signals.blockage(time.time() + 60)
        await producer.abort_transaction()
    agents = asyncio.create_task(run_agents(settings, feed, 3, stop))
    async with asyncio.timeout(PATIENCE):
        while (place, 1) not in feed._brought:
            await asyncio.sleep(0.1)
    stop.set()
    await agents
    assert list(feed._brought) == [(place, 1)]
