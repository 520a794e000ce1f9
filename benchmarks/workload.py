"""The events that are measured, and the totals that they must give."""

from collections.abc import Sequence
from itertools import islice

from gridcredit.bus.kafka import open_kafka
from gridcredit.bus.publisher import Publisher
from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.settings import Settings
from gridcredit.simulate import Market, Phase, encode

CUSTOMERS = 400
_EVENTS_PER_BID_HOUR = 2.75


def market_day(events: int, customers: int = CUSTOMERS) -> list[bytes]:
    """Return so many events of one day, from its bids to its real-time prices."""
    bid_hours = int(events / _EVENTS_PER_BID_HOUR / customers) + 1
    market = Market(customers=customers, bid_hours=bid_hours)
    messages = [encode(each) for each in islice(market.events(Phase.REAL_TIME), events)]
    if len(messages) < events:
        raise RuntimeError(f"the market gave only {len(messages)} of {events} events")
    return messages


def requirements(messages: Sequence[bytes]) -> dict[str, int]:
    """Return each customer's requirement, in cents."""
    ledger = Ledger(load_rules())
    for message in messages:
        ledger.apply(parse_event(message))
    return {name: totals.requirement for name, totals in ledger.totals().items()}


def check(who: str, found: object, expected: object) -> None:
    """A speed counts only with the right answer."""
    if found != expected:
        raise RuntimeError(f"{who} did not come to the expected totals")


async def publish(settings: Settings, messages: Sequence[bytes]) -> None:
    """Create the topics, and put the messages on them."""
    async with open_kafka(settings) as bus:
        publisher = Publisher(bus)
        for message in messages:
            await publisher.add(parse_event(message), message)
        await publisher.flush()
