"""Events that cannot be true at the time when they arrive."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal

from gridcredit.events._decoder import DecodedEvent
from gridcredit.events._rule_set import is_opening
from gridcredit.events.accounts import Settlement
from gridcredit.events.catalog import MARKET_TOPIC
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.demand import ReferenceBusPrice
from gridcredit.events.market import Clock, ClosedThrough, HamClosed, Prices
from gridcredit.tariff.calendar import local_day, local_text
from gridcredit.tariff.rules import RuleBook

FURTHEST_AHEAD = timedelta(days=1)


def time_matters(event: DecodedEvent) -> bool:
    """Tell whether an event can supersede another by its time."""
    return not (isinstance(event, AnyRetraction) or is_opening(event))


def why_absurd(event: DecodedEvent, arrived: datetime, rules: RuleBook) -> str | None:
    """Say why an event cannot be true, if it cannot."""
    may_be_ahead = event.time.toordinal() >= arrived.toordinal() - 1  # Zones are slow to compare.
    if may_be_ahead and event.time > arrived + FURTHEST_AHEAD and time_matters(event):
        return f"it is timed {local_text(event.time)}, over a day ahead"
    if type(event) is Settlement and event.day >= local_day(arrived):
        return f"it settles {event.day}, and {local_day(arrived)} is not over"
    if event.topic != MARKET_TOPIC:
        return None
    today = local_day(arrived)
    if isinstance(event, Clock) and event.day > today + timedelta(days=1):
        return f"it sets the date to {event.day}, on {today}"
    if isinstance(event, ClosedThrough) and event.day >= today:
        return f"it closes the days through {event.day}, and {today} is not over"
    if limit := rules.on(today).price_limit:
        for place, price in _prices_in(event):
            if not -limit.dollars <= price <= limit.dollars:
                return f"its price of {price:,f} at {place} is beyond ±{limit.dollars:,f}"
    return None


def _prices_in(event: DecodedEvent) -> Iterator[tuple[str, Decimal]]:
    if isinstance(event, Prices):
        yield from event.lbmp.items()
    elif isinstance(event, HamClosed):
        yield from ((bus, price) for bus, prices in event.rtc.items() for price in prices)
    elif isinstance(event, ReferenceBusPrice):
        yield "the reference bus", event.lbmp
