"""Run the feed by a book's rules, and follow them as they change."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

from gridcredit.admission._rule_sets import RuleHistory
from gridcredit.bus import Bus
from gridcredit.errors import Unavailable
from gridcredit.feed.options import FeedOptions
from gridcredit.feed.run import run_feed

log = logging.getLogger(__name__)

_LOOK_SECONDS = 2


async def run_feed_by_the_books_rules(
    bus: Bus,
    read_history: Callable[[], Awaitable[RuleHistory]],
    folder: Path,
    options: FeedOptions,
    stop: asyncio.Event,
) -> None:
    """Run the feed until `stop`, and start it again whenever the rules change."""
    while not stop.is_set():
        try:
            history = await read_history()
        except Unavailable as error:
            log.warning("feed: %s", error)
            await _pause(stop)
            continue
        rules, ended = history.ledger.market.rules, asyncio.Event()
        watching = asyncio.create_task(_end_on_a_change(bus, history, stop, ended))
        try:
            await run_feed(bus, folder, rules, options, ended)
            await watching
        finally:
            watching.cancel()


async def _end_on_a_change(
    bus: Bus, history: RuleHistory, stop: asyncio.Event, ended: asyncio.Event
) -> None:
    market = history.ledger.market
    ours = market.rules.fingerprint
    try:
        while market.rules.fingerprint == ours and not stop.is_set():
            with suppress(Unavailable):
                await history.catch_up(bus)
            await _pause(stop)
    finally:
        ended.set()


async def _pause(stop: asyncio.Event) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), _LOOK_SECONDS)
