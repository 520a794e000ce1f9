"""The newest market hour that each feed has covered. An event's own `time` plays no part."""

from datetime import datetime, timedelta

from gridcredit.events import Event
from gridcredit.events.accounts import Settlement
from gridcredit.events.market import HamClosed, Prices
from gridcredit.ledger.market import Market
from gridcredit.store.layout._records import instant
from gridcredit.tariff.calendar import hours_of

FEED_OF_TOPIC = {"bids": "bids", "dam": "dam_schedules", "rt": "rt_schedules"}
_AHEAD = {"rt_schedules": timedelta(0), "rt_prices": timedelta(0), "rtc_prices": timedelta(hours=3)}
_DAY_AHEAD = timedelta(hours=48)


def furthest(feed: str, arrived: datetime) -> datetime:
    """Return the last hour that a feed can have reached. A later one is a slip, or a test."""
    return arrived + _AHEAD.get(feed, _DAY_AHEAD)


def note_coverage(feeds: dict[str, datetime], event: Event, arrived: datetime) -> None:
    """Move a feed on, for an event that is no bid or schedule."""
    if isinstance(event, Prices) and event.lbmp:
        feed, hour = f"{event.market.lower()}_prices", event.hour
    elif isinstance(event, HamClosed):
        feed, hour = "rtc_prices", event.hour
    elif isinstance(event, Settlement):
        feed, hour = "settlements", hours_of(event.day)[-1]
    else:
        return
    if hour <= furthest(feed, arrived):
        feeds[feed] = max(hour, feeds.get(feed, hour))


def price_coverage(market: Market, recorded: int) -> dict[str, datetime]:
    """Return how far the price feeds had got, by the prices that were known at a commit."""
    feeds: dict[str, datetime] = {}
    for (hour, price), given in market.prices():
        feed = f"{price}_prices"
        if given.events and hour <= furthest(feed, instant(recorded)):
            feeds[feed] = max(hour, feeds.get(feed, hour))
    return feeds
