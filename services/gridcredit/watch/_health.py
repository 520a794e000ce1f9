"""What each partition shares through Redis, so that one alert can cover the whole market."""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime

from pydantic import BaseModel

FEEDS = {
    "bids": "bid",
    "dam_schedules": "DAM schedule",
    "dam_prices": "DAM price",
    "rtc_prices": "RTC price",
    "rt_schedules": "real-time schedule",
    "rt_prices": "real-time price",
    "settlements": "settlement",
}
"""Each feed, and what one of its facts is called."""
BLOCKED_SECONDS = 10
"""A transaction that is open for this long makes the figures stale."""


class CustomersWithGap(BaseModel, extra="allow"):
    """The customers that have one kind of gap."""

    customers: int
    names: list[str]
    """The first few."""
    feeds: list[str] = []
    """The feeds whose facts are overdue."""
    awaiting: dict[str, int] = {}
    """How many customers wait for each of those feeds."""


class SetAsideCount(BaseModel, extra="allow"):
    """The messages that are set aside for one reason, and that nobody has dealt with."""

    count: int
    newest: int
    """When the last of them was appended, in milliseconds."""
    cause: str
    """Why the last was set aside."""


class WithheldMessages(BaseModel, extra="allow"):
    """The messages of one partition of a topic that wait behind an open transaction."""

    messages: int
    offset: int
    """Where the transaction starts."""
    since: float
    """When it was first seen, in seconds since 1970."""


class PartitionHealth(BaseModel, extra="allow"):
    """The gaps, set-aside messages and feed coverage of one partition, or of several combined."""

    customers: int = 0
    troubles: dict[str, CustomersWithGap] = {}
    uncounted: dict[str, SetAsideCount] = {}
    """By reason: `held`, `late` or `rejected`."""
    feeds: dict[str, datetime] = {}
    """The newest market hour that each feed has covered."""
    first_day: date | None = None
    """The oldest market day that has transactions and is not closed."""
    withheld: dict[str, WithheldMessages] = {}
    """By topic partition, such as `credit.bids partition 3`."""
    date_ahead: str | None = None
    """If a `clock` has set a date that has not come, what to say of that."""

    def blockage(self, now: float, seconds: float = BLOCKED_SECONDS) -> str | None:
        """Say which transactions have withheld messages for so many seconds, if any have."""
        blocked = [
            f"an open transaction at offset {its.offset} of {place} has withheld "
            f"{its.messages:,} messages for {now - its.since:.0f} s"
            for place, its in sorted(self.withheld.items())
            if now - its.since >= seconds
        ]
        return "; ".join(blocked[:3]) or None

    def feeds_behind(self) -> list[str]:
        """Return the feeds from which some customer has overdue facts."""
        awaited = self.troubles["overdue"].feeds if "overdue" in self.troubles else ()
        return [feed for feed, fact in FEEDS.items() if fact in awaited]


def combined(each: Iterable[PartitionHealth]) -> PartitionHealth:
    """Return the health of several partitions as one."""
    whole = PartitionHealth()
    for one in each:
        whole.customers += one.customers
        for kind, its in one.troubles.items():
            so_far = whole.troubles.setdefault(kind, CustomersWithGap(customers=0, names=[]))
            so_far.customers += its.customers
            so_far.names = sorted((*so_far.names, *its.names))
            so_far.feeds = sorted({*so_far.feeds, *its.feeds})
            so_far.awaiting = dict(Counter(so_far.awaiting) + Counter(its.awaiting))
        for reason, more in one.uncounted.items():
            last, count = more, more.count
            if earlier := whole.uncounted.get(reason):
                count += earlier.count
                last = earlier if earlier.newest > more.newest else more
            whole.uncounted[reason] = last.model_copy(update={"count": count})
        for feed, hour in one.feeds.items():
            whole.feeds[feed] = max(hour, whole.feeds.get(feed, hour))
        whole.withheld |= one.withheld
        whole.date_ahead = whole.date_ahead or one.date_ahead
        whole.first_day = min(filter(None, (whole.first_day, one.first_day)), default=None)
    return whole
