"""Try bids on copies of the few positions that they touch. The real book is only read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from gridcredit.events.transactions import Bid
from gridcredit.ledger import Ledger
from gridcredit.ledger.book import Book
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Position
from gridcredit.ledger.trades import Trade
from gridcredit.ledger.transaction import Record
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.working import Gap
from gridcredit.whatif.bids import Proposal, as_latest


class TouchedPosition(NamedTuple):
    """A position that the bids touch, with its cents before and after, and its gaps after."""

    name: str
    before: int
    after: int
    gaps: tuple[Gap, ...]


def try_bids(
    market: Market, real: Book, bids: Sequence[Proposal]
) -> tuple[Book, list[TouchedPosition]]:
    """Return a book with the customer's whole sums after the bids, but only what they touch."""
    ledger = Ledger(market.rules)
    ledger.market.tables, ledger.market.places = market.tables, market.places
    book = ledger.book(real.sums.customer)
    book.owed = real.owed
    for bid in bids:
        for record in _neighbours(market, real, bid):
            book.adopt(record, bid.hour)
    _copy_prices(market, ledger.market)
    ledger.reprice()
    before = {position.name: position.cents for position in _trades(book)}

    # The copies now stand for the real positions, so repricing them moves the real sums' copy.
    book.sums.cents, book.sums.gaps = dict(real.sums.cents), dict(real.sums.gaps)
    for number, bid in enumerate(bids):
        ledger.record(as_latest(bid, number))
    _copy_prices(market, ledger.market)
    ledger.reprice()

    after = {position.name: position for position in _trades(book)}
    moved = [
        TouchedPosition(name, before.get(name, 0), it.cents, it.gaps) for name, it in after.items()
    ]
    moved += [
        TouchedPosition(name, cents, 0, ()) for name, cents in before.items() if name not in after
    ]
    return book, sorted(each for each in moved if any(each[1:]))


def _neighbours(market: Market, book: Book, bid: Proposal) -> Iterator[Record]:
    """Yield the transactions of the position that a bid is in, and of the pool that it joins."""
    if known := book.transaction(bid.bid, bid.hour):
        yield from cast(Trade, known.position).records
    day = book.days.get(market_day(bid.hour))
    if day and isinstance(bid, Bid) and bid.kind not in ("import", "wheel"):
        cell = market.known_cell(bid.hour, bid.location or "")
        yield from day.pooled(cell) if cell else ()


def _copy_prices(real: Market, copy: Market) -> None:
    """Only new cells lack their prices, and the positions that read those are stale already."""
    for cell in copy.cells():
        real.lend(cell, stale={})


def _trades(book: Book) -> Iterator[Position]:
    for day in book.days.values():
        yield from day.positions()
