"""Try bids on copies of the few positions that they touch. The real book is only read."""

from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from copy import copy
from typing import NamedTuple, cast, get_args

from gridcredit.events import Event
from gridcredit.events._answers import Cents
from gridcredit.events.auctions import AuctionClosed
from gridcredit.events.batches import AuctionBid
from gridcredit.events.market import Clock
from gridcredit.events.transactions import Bid, BidWithdrawn
from gridcredit.ledger import Ledger
from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.book import Book
from gridcredit.ledger.charges import OPENED_BY
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Position
from gridcredit.ledger.trades import Trade
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.working import Gap
from gridcredit.whatif.bids import Proposal, as_latest


class TouchedPosition(NamedTuple):
    """A position that the bids touch, with its amount before and after, and its gaps after."""

    name: str
    before: Cents
    after: Cents
    gaps: tuple[Gap, ...]


def try_bids(
    market: Market, real: Book, bids: Sequence[Proposal]
) -> tuple[Book, list[TouchedPosition]]:
    """Return a book with the customer's whole sums after the bids, but only what they touch."""
    ledger = Ledger(market.rules)
    ledger.market.tables, ledger.market.places = list(market.tables), market.places
    book = ledger.book(real.sums.customer)
    book.owed = real.owed
    trades = [bid for bid in bids if isinstance(bid, Bid | BidWithdrawn)]
    twins = _copy_cells(market, ledger.market, trades)
    for bid, records in _neighbours(real, trades):
        for record in records:
            book.adopt(record, bid.hour)
    for auction in dict.fromkeys(bid.auction for bid in bids if isinstance(bid, AuctionBid)):
        _copy_auction(auction, real, book)
    _copy_prices(market, ledger.market, twins)
    ledger.reprice()
    before = {position.name: position.cents for position in _positions(book)}

    # The copies now stand for the real positions, so repricing them moves the real sums' copy.
    book.sums.cents, book.sums.gaps = dict(real.sums.cents), dict(real.sums.gaps)
    book.sums.reserve = real.sums.reserve
    for number, each in enumerate(bids):
        ledger.record(as_latest(each, number))
    _copy_prices(market, ledger.market, twins)
    ledger.reprice()

    after = {position.name: position for position in _positions(book)}
    moved = [
        TouchedPosition(name, before.get(name, 0), it.cents, it.gaps) for name, it in after.items()
    ]
    moved += [
        TouchedPosition(name, cents, 0, ()) for name, cents in before.items() if name not in after
    ]
    return book, sorted(each for each in moved if any(each[1:]))


def position_of(book: Book, bid: Proposal) -> Position:
    """Return the position that a bid is in, in the book that `try_bids` made."""
    if isinstance(bid, AuctionBid):
        return book.charges[OPENED_BY[type(bid)][0], bid.auction]
    return cast(Position, cast(TransactionFacts, book.transaction(bid.bid, bid.hour)).position)


def _neighbours(
    book: Book, bids: Sequence[Bid | BidWithdrawn]
) -> Iterator[tuple[Bid | BidWithdrawn, list[TransactionFacts]]]:
    """Yield once the transactions of each position that a bid is in, or of a pool that it joins."""
    seen: set[int] = set()
    for bid in bids:
        known, day = book.transaction(bid.bid, bid.hour), book.days.get(market_day(bid.hour))
        found = [cast(Trade, known.position).records] if known else []
        if day and isinstance(bid, Bid) and bid.kind not in ("import", "wheel"):
            found.append(
                day.pooled(HourLocationQuote(bid.hour, bid.location or "", day.terms.rules))
            )
        for records in found:
            if records and id(records) not in seen:
                seen.add(id(records))
                yield bid, records


def _copy_auction(auction: str, real: Book, sandbox: Book) -> None:
    """Copy a customer's bids in an auction, and what tells whether it is over."""
    for model in get_args(AuctionBid):
        for fact in _facts(real.inputs.own, model, auction):
            sandbox.add(fact)
    dates = (Clock, None), (AuctionClosed, ("tcc", auction)), (AuctionClosed, ("icap", auction))
    for model, subject in dates:
        for fact in _facts(real.inputs.market, model, subject):
            sandbox.inputs.market.add(fact, {})


def _facts(table: FactTable, model: type[Event], subject: Hashable) -> Iterable[Event]:
    known = table.known(model, subject)
    return known.facts.values() if known else ()


def _copy_cells(
    real: Market, sandbox: Market, bids: Sequence[Bid | BidWithdrawn]
) -> set[HourLocationQuote]:
    """Copy the bids' cells that exist, which is quicker than finding their values anew."""
    named = {
        (bid.hour, location)
        for bid in bids
        if isinstance(bid, Bid)
        for location in (bid.location, bid.source, bid.sink)
        if location
    }
    twins = set()
    for hour, location in named:
        if cell := real.known_cell(hour, location):
            twin = sandbox.day_of(hour)[hour, location] = copy(cell)
            twin.readers = {}
            twins.add(twin)
    return twins


def _copy_prices(real: Market, sandbox: Market, twins: Container[HourLocationQuote]) -> None:
    """Only new cells lack their prices, and the positions that read those are stale already."""
    for cell in sandbox.cells():
        if cell not in twins:
            real.quote(cell, stale={})


def _positions(book: Book) -> Iterator[Position]:
    for day in book.days.values():
        yield from day.positions()
    yield from book.charges.values()
