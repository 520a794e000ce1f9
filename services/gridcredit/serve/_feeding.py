"""The feed inside `serve`, which works out rates by the book's rules."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path

from gridcredit.admission._rule_sets import read_rule_history
from gridcredit.bus import Bus
from gridcredit.errors import Unavailable
from gridcredit.feed.options import FeedOptions
from gridcredit.feed.run import run_feed
from gridcredit.notifier.waiting import wait_for_event
from gridcredit.store.connecting._connection import Database
from gridcredit.store.logs._index import read_market_index

log = logging.getLogger(__name__)

_LOOK_SECONDS = 2


async def run_feed_by_the_books_rules(
    bus: Bus, database: Database, folder: Path, options: FeedOptions, stop: asyncio.Event
) -> None:
    """Run the feed until `stop`, and start it again whenever the rules change."""
    while not stop.is_set():
        try:
            stored = await _stored_fingerprint(database)
            rules = (await read_rule_history(database, bus)).ledger.market.rules
        except Unavailable as error:
            log.warning("feed: %s", error)
            await wait_for_event(stop, _LOOK_SECONDS)
            continue
        ended = asyncio.Event()
        watching = asyncio.create_task(
            _end_on_a_change(database, stored, rules.fingerprint, stop, ended)
        )
        try:
            await run_feed(bus, folder, rules, options, ended)
            await watching
        finally:
            watching.cancel()


async def _end_on_a_change(
    database: Database, last: str, ours: str, stop: asyncio.Event, ended: asyncio.Event
) -> None:
    """Only a change counts, since the monitor may be behind, or of another release."""
    try:
        while not stop.is_set():
            await wait_for_event(stop, _LOOK_SECONDS)
            with suppress(Unavailable):
                stored = await _stored_fingerprint(database)
                if stored not in (last, ours):
                    return
                last = stored
    finally:
        ended.set()


async def _stored_fingerprint(database: Database) -> str:
    return (await read_market_index(database)).progress.rules
