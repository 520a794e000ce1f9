"""The newest market hour that each feed has covered. An event's own `time` plays no part."""

from datetime import datetime, timedelta
from typing import Any

from gridcredit.ledger.market import Market
from gridcredit.store.layout._records import instant
from gridcredit.tariff.calendar import hours_of

FEED_OF_TOPIC = {"bids": "bids", "dam": "dam_schedules", "rt": "rt_schedules"}
_TRADES = frozenset(("bid", "bid_withdrawn", "dam_schedule", "rt_schedule"))
_AHEAD = {"rt_schedules": timedelta(0), "rt_prices": timedelta(0), "rtc_prices": timedelta(hours=3)}
_DAY_AHEAD = timedelta(hours=48)


def furthest(feed: str, arrived: datetime) -> datetime:
    """Return the last hour that a feed can have reached. A later one is a slip, or a test."""
    return arrived + _AHEAD.get(feed, _DAY_AHEAD)


def note_coverage(feeds: dict[str, datetime], event: Any, arrived: datetime) -> None:
    """Move on the feed that an accepted event belongs to, if any."""
    kind = event.type
    if kind in _TRADES:
        feed, hour = FEED_OF_TOPIC[event.topic], event.hour
    elif kind == "prices" and event.lbmp:
        feed, hour = f"{event.market.lower()}_prices", event.hour
    elif kind == "ham_closed":
        feed, hour = "rtc_prices", event.hour
    elif kind == "settlement":
        feed, hour = "settlements", hours_of(event.day)[-1]
    else:
        return
    if (feed not in feeds or hour > feeds[feed]) and hour <= furthest(feed, arrived):
        feeds[feed] = hour


def price_coverage(market: Market, recorded: int) -> dict[str, datetime]:
    """Return how far the price feeds had got, by the prices that were known at a commit."""
    feeds: dict[str, datetime] = {}
    for (hour, price), given in market.prices():
        feed = f"{price}_prices"
        if given.events and hour <= furthest(feed, instant(recorded)):
            feeds[feed] = max(hour, feeds.get(feed, hour))
    return feeds
