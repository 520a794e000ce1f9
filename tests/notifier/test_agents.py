"""The Faust agents alone, on real Kafka."""

import asyncio
import gc

import pytest

from gridcredit.bus.kafka import open_kafka
from gridcredit.notifier import agents
from gridcredit.notifier.feed import Feed
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import PATIENCE
from tests.support.outputs import alert, call


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
async def test_the_agents_come_back_after_faust_crashes(kafka, prefix, monkeypatch, caplog):
    apps, add_agent = [], agents._add_agent
    monkeypatch.setattr(agents, "_RESTART_SECONDS", 0.1)
    monkeypatch.setattr(
        agents, "_add_agent", lambda *given: apps.append(given[0]) or add_agent(*given)
    )
    settings, stop = Settings(KafkaSettings(kafka, partitions=1), prefix=prefix), asyncio.Event()

    async def is_brought(message):
        await bus.send([message])
        while not feed.bounds[message.topic, 0].end:  # Only an agent can move it.
            await asyncio.sleep(0.05)
        [taken], _ = await feed.take((message.topic, 0), 0)
        return taken.value == message.value

    async with open_kafka(settings) as bus, asyncio.timeout(PATIENCE):
        feed = Feed(bus)
        await feed.refresh()
        running = asyncio.create_task(agents.run_agents(settings, feed, 6, stop))
        try:
            assert await is_brought(alert(1))
            asyncio.run_coroutine_threadsafe(apps[0].crash(RuntimeError("given up")), apps[0].loop)
            while len(set(apps)) < 2:
                await asyncio.sleep(0.05)
            assert await is_brought(call(1))
        finally:
            stop.set()
            await running
    apps.clear()
    gc.collect()  # A crashed app's tasks complain when they are collected.
    assert feed.sources == {"agent": 2, "topic": 0}
    assert "the agents stopped (RuntimeError('given up'))" in caplog.text
