"""The Faust agents, which bring each alert and call to the feed as it arrives.

They have a thread and a loop of their own. A Faust app that cannot stop in good order leaves tasks
that outlive any cancellation, and those must not keep the process from ending.
"""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import faust

from gridcredit.bus import TopicPartition
from gridcredit.notifier.consumer import PromptConsumer
from gridcredit.notifier.feed import AgentMessage, Feed
from gridcredit.notifier.notice import TOPICS
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.runtime.faust_app import faust_app
from gridcredit.settings import Settings

log = logging.getLogger(__name__)

_RESTART_SECONDS = 5
_STOP_SECONDS = 3
_Bring = Callable[[TopicPartition, AgentMessage], None]


async def run_agents(settings: Settings, feed: Feed, seconds: float, stop: asyncio.Event) -> None:
    """Keep the agents running until `stop`. Should Faust give up, start it anew."""
    loop = asyncio.get_running_loop()

    def bring(place: TopicPartition, message: AgentMessage) -> None:
        loop.call_soon_threadsafe(feed.bring, place, message)

    while not stop.is_set():
        ended: Future[BaseException | None] = Future()
        life = _live(settings, seconds, bring, stop.is_set, ended)
        threading.Thread(target=asyncio.run, args=(life,), name="agents", daemon=True).start()
        while not (ended.done() or stop.is_set()):
            await wait_for_event(stop, 0.2)
        await asyncio.wait([asyncio.wrap_future(ended)], timeout=_STOP_SECONDS + 1)
        if not stop.is_set():
            log.warning("the agents stopped (%r); reading the topics meanwhile", ended.result())
            await wait_for_event(stop, _RESTART_SECONDS)


async def _live(
    settings: Settings,
    seconds: float,
    bring: _Bring,
    stopping: Callable[[], bool],
    ended: Future[BaseException | None],
) -> None:
    timing = {
        "broker_session_timeout": seconds,
        "broker_heartbeat_interval": seconds / 4,
        "broker_rebalance_timeout": seconds * 2,
        "stream_recovery_delay": 0,
    }
    try:
        async with faust_app(settings, "notifier", **timing) as app:
            app.transport.Consumer = PromptConsumer  # type: ignore[misc]
            for topic in TOPICS:
                _add_agent(app, f"{settings.prefix}.{topic}", topic, bring)
            cause = await _run(app, stopping)
    except Exception as error:
        cause = error
    ended.set_result(cause)


def _add_agent(app: faust.App, address: str, topic: str, bring: _Bring) -> None:
    @app.agent(app.topic(address, allow_empty=True), name=topic)
    async def agent(stream: Any) -> None:
        async for event in stream.events():
            got = event.message
            brought = AgentMessage(got.offset, round(got.timestamp * 1000), got.key, got.value)
            bring((topic, got.partition), brought)


async def _run(app: faust.App, stopping: Callable[[], bool]) -> BaseException | None:
    async def work() -> None:
        await app.start()
        await app.wait()

    working = asyncio.create_task(work())
    while not (working.done() or stopping()):
        await asyncio.sleep(0.1)
    cause = (working.exception() or app.crash_reason) if working.done() else None
    working.cancel()
    await asyncio.wait([asyncio.create_task(app.stop())], timeout=_STOP_SECONDS)
    return cause
