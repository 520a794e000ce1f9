"""What each bid of a batch would change, and whether a batch may change that at all.

Credit plays no part here. Each bid is compared with the book as it stood before the batch.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Literal, NamedTuple, cast, get_args

from gridcredit.events.auctions import AuctionClosed, EtaConversion, TccBid, _conversions_that_count
from gridcredit.events.batches import (
    AnyBid,
    AuctionBid,
    BiddingSuspension,
    is_withdrawal,
    market_of,
)
from gridcredit.events.market import Clock
from gridcredit.events.transactions import Bid, BidWithdrawn
from gridcredit.ledger import LateEvent
from gridcredit.ledger.book import Book
from gridcredit.ledger.market import Market
from gridcredit.ledger.trades import Trade
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import local_day, local_text, market_day
from gridcredit.tariff.curves import total_mwh
from gridcredit.tariff.inputs import Curve
from gridcredit.tariff.money import exact
from gridcredit.whatif.ruling import Ruling

MarketHour = tuple[Literal["DAM", "HAM"], datetime]

_SELLERS = ("import", "virtual_supply")
_IF_IN_TIME = "if it was made in time, an analyst can record it as a plain `{}` event"


class Sent(NamedTuple):
    """When a batch came: its append time in the service, or its own time in a file."""

    time: datetime
    in_service: bool
    postings: Mapping[MarketHour, datetime] | None = None
    """The append times of posted prices, for any that may have come after it."""


@dataclass
class Changes:
    """What a batch's bids would change. Bids are named by their places, from 1."""

    refused: list[Ruling] = field(default_factory=list)
    """Changes to a market that is closed, or to what the ISO has stated."""
    suspended: list[Ruling] = field(default_factory=list)
    """For each suspended market, the first bid that asks for more."""
    unchanged: list[int] = field(default_factory=list)
    """Repeats of what a batch may not change. They stay out of the book, where they would
    supersede a correction that the ISO has yet to send."""
    asks_no_more: bool = True
    """Whether every bid withdraws, asks for less or repeats what stands."""


def changes_of(
    market: Market, book: Book, bids: Sequence[AnyBid], sent: Sequence[Sent | None]
) -> Changes:
    """`sent` has an entry for each bid. Without a time, only facts can close its market."""
    found, suspensions = Changes(), _suspensions(book)
    raised: set[Hashable] = set()
    for number, (bid, when) in enumerate(zip(bids, sent, strict=True), 1):
        if closed := _why_closed(market, book, bid, when):
            if _is_late(market, bid) or not _repeats(market, book, bid):
                found.refused.append(Ruling("closed", closed, number))
            else:
                found.unchanged.append(number)
        elif isinstance(bid, Bid) and (fixed := _why_path_is_fixed(market, book, bid, when)):
            found.refused.append(Ruling("closed", fixed, number))
        elif isinstance(bid, EtaConversion):
            stated = standing_in_auction(book, bid)
            if stated and bid.amount < stated.amount:
                text = f"the ISO states the amount of {bid.eta}, so no batch can lower it"
                found.refused.append(Ruling("stated", text, number))
            elif not _repeats(market, book, bid):
                raised.add((bid.auction, bid.eta))
            elif (bid.auction, bid.eta) not in raised:
                found.unchanged.append(number)

        if isinstance(bid, BidWithdrawn) or _asks_no_more(market, book, bid):
            continue
        found.asks_no_more = False
        if suspension := suspensions.pop(market_of(bid), None):
            text = f"{suspension.market} bidding is suspended: {suspension.reason}"
            found.suspended.append(Ruling("suspended", text, number))
    return found


def is_posted(market: Market, name: Literal["DAM", "HAM"], hour: datetime) -> bool:
    """Tell whether an hour's DAM prices have come, or its `ham_closed`."""
    day = market.days.get(market_day(hour))
    posted = None if day is None else day.prices.get((hour, "dam" if name == "DAM" else "rtc"))
    return bool(posted and posted.events)


def auction_end(book: Book, bid: AuctionBid) -> date | None:
    """Return the last day of a bid's auction, if that is known."""
    known = book.inputs.market.known(AuctionClosed, (market_of(bid), bid.auction))
    return cast(AuctionClosed, known.facts[None]).day if known and known.facts else None


def last_day_bid_for(book: Book) -> date:
    """Return the last day on which a priced book's bids are known to need credit."""
    days = [day for day, its in book.days.items() if any(it.cents for it in its.positions())]
    for model in get_args(AuctionBid):
        standing = (it for it in book.inputs.own.every(model) if not is_withdrawal(it))
        days += filter(None, (auction_end(book, bid) for bid in standing))
    return max(days, default=date.min)


def standing_in_auction(book: Book, bid: AuctionBid) -> Any:
    """Return the event that a bid would replace, if there is one."""
    subject = book.inputs.own.known(type(bid), bid.auction)
    facts: Mapping[Hashable, Any] = subject.facts if subject else {}
    if bid.type == "eta_conversion":
        return _conversions_that_count(facts).get(bid.eta)
    return facts.get(bid.fact()[1])


def _suspensions(book: Book) -> dict[str, BiddingSuspension]:
    known = book.inputs.own.known(BiddingSuspension, None)
    facts = cast(Mapping[str, BiddingSuspension], known.facts if known else {})
    return {name: fact for name, fact in facts.items() if fact.suspended}


def _is_late(market: Market, bid: AnyBid) -> bool:
    """A closed day may have been dropped, so nobody can tell what stood on it."""
    return not isinstance(bid, AuctionBid) and market_day(bid.hour) <= (market.closed or date.min)


def _why_closed(market: Market, book: Book, bid: AnyBid, sent: Sent | None) -> str | None:
    if isinstance(bid, AuctionBid):
        today = market.today or date.min
        if sent and _is_current(market, sent):
            today = max(today, local_day(sent.time))
        last = auction_end(book, bid)
        return f"the auction {bid.auction} closed on {last}" if last and last < today else None
    day, record = market_day(bid.hour), book.transaction(bid.bid, bid.hour)
    if market.closed and day <= market.closed:
        return str(LateEvent(day, market.closed))
    if _is_settled(book, bid, record):
        return f"it is for {day}, which is settled"
    if record and record.actual_mwh is not None:
        return f"{bid.bid} has a real-time schedule: its hour is over"
    if record and record.scheduled_mwh is not None and bid.market == "DAM":
        cause = f"{bid.bid} has a DAM schedule, so the bid that cleared can no longer be changed"
    elif not (cause := _close_of(market, bid.market, bid.hour, sent)):
        return None
    return f"{cause}; {_IF_IN_TIME.format(bid.type)}"


def _is_settled(book: Book, bid: Bid | BidWithdrawn, record: TransactionFacts | None) -> bool:
    """Tell whether the scope that a transaction is in, or would move to, is settled."""
    scopes = {cast(Trade, record.position).scope} if record and record.route else set()
    if isinstance(bid, Bid):
        scopes.add(market_of(bid))
    return any(market_day(bid.hour) in book.owed[scope].settlements for scope in scopes)


def _close_of(
    market: Market, name: Literal["DAM", "HAM"], hour: datetime, sent: Sent | None
) -> str:
    """Say how a market is known to be closed for an hour. It is empty while the market is open."""
    if sent is None:
        return ""
    close = market.rules.on(market_day(hour)).market_closes.close_of(name, hour)
    if sent.time >= close and _is_current(market, sent):
        return f"the {name} for {local_text(hour)} closed at {local_text(close)}"
    if sent.in_service and is_posted(market, name, hour):
        posted = sent.postings.get((name, hour)) if sent.postings else None
        if posted is None or posted <= sent.time:
            return f"the {name} for {local_text(hour)} has closed, and its prices are posted"
    return ""


def _is_current(market: Market, sent: Sent) -> bool:
    """Tell whether a batch came on the day of the book's `clock` or the next.

    Otherwise the book is of another time, as in a backtest. In the service the clock may have
    moved on while the batch waited, so the days that it has had count too.
    """
    came, days = local_day(sent.time), [market.today]
    if sent.in_service and market.today and came < market.today:
        earlier = market.facts.subject(Clock, None).beaten.values()
        days = [cast(Clock, clock).day for clock in earlier]
    return came in days or came - timedelta(days=1) in days


def _why_path_is_fixed(market: Market, book: Book, bid: Bid, sent: Sent | None) -> str | None:
    """A transaction has one kind and path, so a bid in one market could hide that in the other."""
    record = book.transaction(bid.bid, bid.hour)
    if record is None or _has_route(market, record, bid):
        return None
    if record.scheduled_mwh is not None and (record.route or record.scheduled_mwh):
        return f"{bid.bid} has a DAM schedule, so the bid that cleared can no longer be changed"
    other: Literal["DAM", "HAM"] = "HAM" if bid.market == "DAM" else "DAM"
    if _curve_in(record, other) is not None and (close := _close_of(market, other, bid.hour, sent)):
        return f"{close}, which fixes the kind and path of {bid.bid}"
    return None


def _has_route(market: Market, record: TransactionFacts, bid: Bid) -> bool:
    if record.kind != bid.kind:
        return False
    path = (bid.source, bid.sink) if bid.kind == "wheel" else (bid.location,)
    ends = zip(path, record.route[1:], strict=True)
    return all(new == old or new in market.places.spellings(old) for new, old in ends)


def _curve_in(record: TransactionFacts, market: str) -> Curve | None:
    return record.dam_curve if market == "DAM" else record.ham_curve


def _blocks(bid: Bid) -> Curve:
    return tuple((block.price, block.mwh) for block in bid.blocks or ())


def _repeats(market: Market, book: Book, bid: AnyBid) -> bool:
    """Tell whether a bid says what stands. So does the withdrawal of a bid that is not there."""
    if isinstance(bid, AuctionBid):
        old = standing_in_auction(book, bid)
        if old is None or is_withdrawal(old):
            return is_withdrawal(bid)
        stamp = {"id", "time", "in_batch"}
        return bool(bid.model_dump(exclude=stamp) == old.model_dump(exclude=stamp))
    if (record := book.transaction(bid.bid, bid.hour)) is None:
        return isinstance(bid, BidWithdrawn)
    if isinstance(bid, BidWithdrawn):
        fact = record.dam_fact if bid.market == "DAM" else record.ham_fact
        return fact is None or not fact[2]
    curve = _curve_in(record, bid.market)
    if curve is None or not _has_route(market, record, bid):
        return False
    cts_mw = record.cts_mw if bid.market == "HAM" else None
    return sorted(curve) == sorted(_blocks(bid)) and cts_mw == bid.cts


def _asks_no_more(market: Market, book: Book, bid: Bid | AuctionBid) -> bool:
    """At no price may it trade more than the standing bid. A seller must also offer less."""
    if is_withdrawal(bid) or _repeats(market, book, bid):
        return True
    if not isinstance(bid, Bid):
        return _asks_less_in_auction(bid, standing_in_auction(book, bid))
    record = book.transaction(bid.bid, bid.hour)
    if record is None or not _has_route(market, record, bid):
        return False
    old, new = _curve_in(record, bid.market), _blocks(bid)
    old_cts = record.cts_mw if bid.market == "HAM" else None
    if bid.cts and old_cts:
        return all(mw <= old_mw for mw, old_mw in zip(bid.cts, old_cts, strict=True))
    if old is None or bid.cts or old_cts:
        return False
    with exact():
        if bid.kind not in _SELLERS:
            return _buys_no_more(new, old)
        return total_mwh(new) < total_mwh(old) and _buys_no_more(_mirrored(new), _mirrored(old))


def _buys_no_more(new: Curve, old: Curve) -> bool:
    """Tell whether Q(p), the MWh priced at p or above, is nowhere greater."""
    more = Decimal(0)
    blocks = [*new, *((price, -mwh) for price, mwh in old)]
    for _, mwh in sorted(blocks, key=lambda block: (-block[0], block[1])):
        more += mwh
        if more > 0:
            return False
    return True


def _mirrored(curve: Curve) -> Curve:
    """A seller trades at its price or above, where a buyer does at its price or below."""
    return tuple((-price, mwh) for price, mwh in curve)


def _asks_less_in_auction(bid: AuctionBid, old: Any) -> bool:
    if old is None:
        return False
    if not isinstance(bid, TccBid):
        return bool(bid.amount <= old.amount)
    if (bid.side, bid.term) != (old.side, old.term):
        return False
    if bid.side == "purchase":
        return bool(bid.mw <= old.mw and bid.price <= old.price)
    return bool(bid.mw < old.mw and bid.price >= old.price)
