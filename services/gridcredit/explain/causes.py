"""What kind of cause an event is, given what was known before it."""

from collections.abc import Iterator

from gridcredit.events import Event
from gridcredit.events.market import HamClosed, Prices
from gridcredit.events.transactions import Bid, DamSchedule, RtSchedule
from gridcredit.ledger.book import Book
from gridcredit.ledger.market import Market

CAUSES = {
    "new_bids": "New bids",
    "revisions": "Revised and withdrawn bids",
    "stage_moves": "Stage moves: schedules and prices posted",
    "schedule_corrections": "Schedule corrections",
    "price_corrections": "Price corrections",
    "rates": "Rates",
    "settlements": "Settlements",
    "payments": "Payments",
    "retractions": "Retractions",
    "rules": "A change of rules",
    "date": "The passing of the date",
    "support": "Credit support",
    "inputs": "Inputs of the other components",
}

_BY_TYPE = {
    "bid_withdrawn": "revisions",
    "rates": "rates",
    "settlement": "settlements",
    "payment": "payments",
    "rule_set": "rules",
    "clock": "date",
    "retraction": "retractions",
    "market_retraction": "retractions",
}


def causes_in(event: Event, book: Book, market: Market) -> Iterator[tuple[str, Event]]:
    """Yield an event with its cause, or in two halves if it both posts and corrects prices."""
    if isinstance(event, Prices):
        yield from _halves(event, "lbmp", event.market.lower(), market)
    elif isinstance(event, HamClosed):
        yield from _halves(event, "rtc", "rtc", market)
    elif isinstance(event, Bid):
        known = book.transaction(event.bid, event.hour)
        curve = known and (known.dam_fact if event.market == "DAM" else known.ham_fact)
        yield "revisions" if curve else "new_bids", event
    elif isinstance(event, DamSchedule | RtSchedule):
        known = book.transaction(event.bid, event.hour)
        posted = known and getattr(known, event.type)
        yield "schedule_corrections" if posted else "stage_moves", event
    else:
        yield _BY_TYPE.get(event.type, "inputs"), event


def _halves(
    event: Prices | HamClosed, field: str, price: str, market: Market
) -> Iterator[tuple[str, Event]]:
    halves: dict[str, dict[str, object]] = {"price_corrections": {}, "stage_moves": {}}
    for location, value in getattr(event, field).items():
        cell = market.known_cell(event.hour, location)
        is_new = cell is None or getattr(cell, price) is None
        halves["stage_moves" if is_new else "price_corrections"][location] = value
    for cause, values in halves.items():
        if values:
            yield cause, event.model_copy(update={field: values})
