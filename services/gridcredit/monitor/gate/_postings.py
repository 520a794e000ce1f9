"""When each hour's first DAM and RTC prices were appended.

The market topic is read first, so a gate can know of prices that came after the batch before it.
Those do not close that batch's market. Any posting that is not noted here counts as earlier.
"""

from collections.abc import Iterable
from datetime import datetime

from gridcredit.events.market import HamClosed, Prices
from gridcredit.ledger.market import Market
from gridcredit.monitor.intake._intake import MarketMessage
from gridcredit.store.layout._records import instant
from gridcredit.whatif._changes import MarketHour, is_posted

_KEPT = 500
"""About ten days' worth."""


def note_postings(
    postings: dict[MarketHour, datetime], market: Market, messages: Iterable[MarketMessage]
) -> None:
    """Add those among some messages that the `market` has yet to take."""
    for message, event in messages:
        key: MarketHour
        if type(event) is HamClosed:
            key = "HAM", event.hour
        elif type(event) is Prices and event.market == "DAM":
            key = "DAM", event.hour
        else:
            continue
        if key not in postings and not is_posted(market, *key):
            postings[key] = instant(message.timestamp)
            if len(postings) > _KEPT:
                del postings[next(iter(postings))]
