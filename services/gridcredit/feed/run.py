"""Poll NYISO's sites, round after round."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx

from gridcredit.bus import Bus
from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.feed.copies import Copies
from gridcredit.feed.months import RatesFeed, ReferenceFeed
from gridcredit.feed.options import FeedOptions
from gridcredit.feed.prices import PriceFeed
from gridcredit.feed.rtc import RtcFeed
from gridcredit.feed.sent import Sent
from gridcredit.feed.sites import sites_of
from gridcredit.feed.status import Status
from gridcredit.runtime.folder import Folder
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.rules import RuleBook

log = logging.getLogger(__name__)

Clock = Callable[[], datetime]


def _now() -> datetime:
    return datetime.now(UTC)


class Feed:
    """Everything that is kept current. A fault in one part does not hold up the others."""

    def __init__(
        self, copies: Copies, sent: Sent, rules: RuleBook, options: FeedOptions, clock: Clock
    ) -> None:
        self.sent = sent
        self.status = Status(sent, timedelta(seconds=options.patience_seconds))
        self._copies, self._options, self._clock = copies, options, clock
        marked_days = max(each.tcc_mark_to_market.days for each in rules.rules)
        self._day_ahead = PriceFeed("DAM", copies, sent, options, marked_days)
        self._real_time = PriceFeed("RT", copies, sent, options)
        self._rtc = RtcFeed(copies, sent, options)
        self._rates = RatesFeed(copies, sent, options, rules)
        self._reference = ReferenceFeed(copies, sent)

    async def poll(self) -> bool:
        """Do one round, and tell whether history is still being fetched.

        If the bus is down it raises `Unavailable`, and the next round makes up for it.
        """
        now = self._clock().astimezone(UTC)
        today, before = market_day(now), self.sent.count
        self._copies.begin_round(now)
        await self.sent.catch_up(self._options.prices_from)
        first = self._day_ahead.first_open()
        parts: dict[str, Callable[[], Awaitable[list[str] | None]]] = {
            "RTC prices": self._rtc.poll,
            "day-ahead prices": self._day_ahead.poll,
            "real-time prices": self._real_time.poll,
            "rates": lambda: self._rates.poll(first, today),
            "Reference Bus prices": lambda: self._reference.poll(today),
        }
        for part, poll in parts.items():
            try:
                faults = await poll()
            except InputError as error:
                faults = [str(error)]
            except OSError as error:
                faults = [f"the feed's folder cannot be used: {error.strerror}"]
            if faults is not None:
                await self.status.report(part, faults, now)
        await self.sent.catch_up(self._options.prices_from)
        try:
            self.sent.save(min(self._day_ahead.first_read(), self._real_time.first_read()))
        except OSError as error:
            log.warning("feed: the cursor is not saved, so a restart is slower: %s", error.strerror)
        if self.sent.count > before:
            log.info("feed: sent %d events", self.sent.count - before)
        return self._rates.is_busy or self._reference.is_busy


@asynccontextmanager
async def open_feed(
    bus: Bus, folder: Path, rules: RuleBook, options: FeedOptions, clock: Clock = _now
) -> AsyncIterator[Feed]:
    """Yield a feed that keeps its files and its cursor in `folder`. It has fetched nothing yet."""
    async with httpx.AsyncClient(timeout=options.timeout_seconds) as client:
        copies = Copies(folder, sites_of(client, options), timedelta(seconds=options.poll_seconds))
        try:
            folder.mkdir(parents=True, exist_ok=True)
            sent = Sent(bus, folder / "cursor.json")
        except OSError as error:
            raise InputError(f"the feed's folder {folder}: {error.strerror}") from None
        with Folder(folder).lock("feed") as got:
            if not got:
                raise StateError(f"another feed is using {folder}")
            yield Feed(copies, sent, rules, options, clock)


async def run_feed(
    bus: Bus,
    folder: Path,
    rules: RuleBook,
    options: FeedOptions,
    stop: asyncio.Event,
    clock: Clock = _now,
) -> None:
    """Keep the market topic current until `stop` is set, even in the middle of a round."""
    async with open_feed(bus, folder, rules, options, clock) as feed:
        polling = asyncio.create_task(_poll_for_ever(feed, options.poll_seconds))
        stopping = asyncio.create_task(stop.wait())
        try:
            await asyncio.wait((polling, stopping), return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopping.cancel()
            polling.cancel()
            with suppress(asyncio.CancelledError):
                await polling


async def _poll_for_ever(feed: Feed, seconds: float) -> None:
    while True:
        try:
            is_busy = await feed.poll()
        except Unavailable as error:
            log.warning("feed: %s; trying again in %g s", error, seconds)
            is_busy = False
        await asyncio.sleep(0 if is_busy else seconds)
