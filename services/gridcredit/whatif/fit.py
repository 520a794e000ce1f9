"""Whether a batch of bids would fit a customer's credit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, NamedTuple, cast

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.events._answers import Cents, answer, as_json
from gridcredit.events.batches import AuctionBid, is_withdrawal, market_of
from gridcredit.events.transactions import Bid, BidWithdrawn
from gridcredit.ledger import LateEvent, Ledger, Totals
from gridcredit.ledger.ahead import lapsing_support
from gridcredit.ledger.book import Book
from gridcredit.ledger.position import Position
from gridcredit.ledger.shares import binding_limit
from gridcredit.ledger.totals import totals_from
from gridcredit.ledger.trades import Trade
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.money import format_cents
from gridcredit.whatif._changes import Changes, Sent, auction_end, changes_of
from gridcredit.whatif._uncovered import uncovered_mwh
from gridcredit.whatif.bids import Proposal, read_bid
from gridcredit.whatif.ruling import Obstacles, Ruling, rule_on
from gridcredit.whatif.sandbox import TouchedPosition, position_of, try_bids
from gridcredit.whatif.standing import ShownLimit, TotalsWithCover, standing_json

Verdict = Literal["closed", "short", "uncertain", "fits"]
_GRAVEST_FIRST: tuple[Verdict, ...] = ("closed", "short", "uncertain")
_ALLOCATED_AS = {"tcc": "tcc", "icap": "ucap"}


class Reason(NamedTuple):
    """Why a batch does not plainly fit, or with `fits`, something else to know."""

    verdict: Verdict
    text: str
    bid: int | None = None
    """The bid's place in the batch, from 1."""


@answer(
    "customer, markets, fits, verdict, reasons, ruling as gate, change, before, after, binding, "
    "support_through, positions"
)
@dataclass(frozen=True)
class Check:
    """Whether a batch of bids would fit. `fits` is true only if nothing puts that in doubt.

    The allocations of the bids' `markets` limit the headroom. `after` counts only the support that
    lasts through `support_through`, the last day that is bid for, and no bid for a closed day.
    """

    customer: str
    markets: tuple[str, ...]
    before: TotalsWithCover
    after: TotalsWithCover
    positions: tuple[TouchedPosition, ...]
    reasons: tuple[Reason, ...]
    support_through: date | None = None
    ruling: Ruling = field(default=Ruling("fits", ""), kw_only=True)
    """What the gate would decide."""
    bids_in: Mapping[str, Sequence[int]] = field(default_factory=dict, kw_only=True)
    """By position, the places in the batch of its bids."""
    unchanged: Sequence[int] = field(default=(), kw_only=True)
    """The places of the bids that the gate would pass over, since they repeat what is closed."""

    @property
    def binding(self) -> ShownLimit:
        """The limit that would be the tightest with the bids."""
        return binding_limit(self.after)

    @property
    def change(self) -> Cents:
        """What the bids would add to the requirement."""
        return self.after.requirement - self.before.requirement

    @property
    def verdict(self) -> Verdict:
        """The gravest of the reasons."""
        found = {reason.verdict for reason in self.reasons}
        return next((verdict for verdict in _GRAVEST_FIRST if verdict in found), "fits")

    @property
    def fits(self) -> bool:
        """True only if the bids are covered, and nothing puts that in doubt."""
        return self.verdict == "fits"

    def to_json(self) -> dict[str, Any]:
        """Amounts are strings of two decimals, as in the report."""
        before, after = (standing_json(it, self.markets) for it in (self.before, self.after))
        found = as_json(self, before=before, after=after)
        for name in ("before", "after", "positions"):  # The command prints the long fields last.
            found[name] = found.pop(name)
        return found


def check(
    ledger: Ledger,
    customer: str,
    bids: Sequence[object],
    doubts: Sequence[str] = (),
    *,
    sent: Sequence[Sent | None] | None = None,
) -> Check:
    """Try bids and withdrawals, as events or as fields for `read_bid`, and change nothing.

    Each replaces whatever has its key. Any `doubts` of the ledger keep the batch from fitting.
    `sent` says when each bid came, which bears on the gate's ruling and not on the verdict.
    """
    real, closed = ledger.priced(customer), ledger.market.closed
    every = [_read(given, customer, number) for number, given in enumerate(bids, 1)]
    own: list[Reason] = []
    timely: dict[int, Proposal] = {}
    for number, bid in enumerate(every, 1):
        if closed and not isinstance(bid, AuctionBid) and (day := market_day(bid.hour)) <= closed:
            own.append(Reason("closed", str(LateEvent(day, closed)), number))
        else:
            timely[number] = bid
    book, moved = try_bids(ledger.market, real, list(timely.values()))
    before = real.totals()
    raised = {it.name for it in moved if it.after > it.before}  # A withdrawal can raise one too.
    asking = (
        bid
        for bid in timely.values()
        if not is_withdrawal(bid) or position_of(book, bid).name in raised
    )
    last = max(filter(None, (_last_day(real, bid) for bid in asking)), default=None)
    lapses = lapsing_support(ledger.market, real, last) if last else []
    for lapse in lapses:
        book.sums.cents[lapse.position.account] -= lapse.before - lapse.after
    after = totals_from(book.sums, before.unsettled_days, real.allocation())

    bids_in: dict[str, list[int]] = {}
    bid_in: dict[Position, None] = {}
    unpriced: list[Reason] = []
    for number, bid in timely.items():
        position = position_of(book, bid)
        bids_in.setdefault(position.name, []).append(number)
        if not is_withdrawal(bid):
            bid_in[position] = None
        for reason in _of_bid(real, book, bid, number, ledger.market.today):
            own.append(reason)
            if reason.verdict == "uncertain" and cast(Trade, position).cell.dam is None:
                lack = "and its hour has no DAM price yet by which to reserve credit"
                unpriced.append(reason._replace(text=f"{reason.text}, {lack}"))
    asked = {it.name for it in bid_in} | raised
    gaps = list(_of_positions([it for it in moved if it.name in asked]))
    unpriced += (it for it in gaps if it.verdict == "uncertain")

    changes = changes_of(ledger.market, real, every, sent or [None] * len(every))
    obstacles = Obstacles(
        closed=next(iter(changes.refused), None),
        suspended=next(iter(changes.suspended), None),
        doubted=next((Ruling("catching_up", it) for it in doubts), None),
        unpriced=next((Ruling("unpriced", it.text, it.bid) for it in unpriced), None),
    )
    ruling = rule_on(every, before, after, moved, obstacles, asks_no_more=changes.asks_no_more)

    reasons = [*(Reason("uncertain", it) for it in doubts), *own, *gaps]
    reasons += _of_positions([it for it in moved if it.name not in asked])
    reasons += (Reason("closed", it.text, it.bid) for it in changes.suspended)
    reasons += _of_figures(before, after, moved)
    reasons += _of_gate(changes, ruling, reasons)
    reasons += (Reason("fits", it) for it in uncovered_mwh(bid_in))
    for lapse in lapses:
        text = (
            f"{format_cents(lapse.before - lapse.after, grouped=True)} of {lapse.position.name} "
            f"is not counted: it is gone on {lapse.day}, and the bids run through {last}"
        )
        reasons.append(Reason("fits", text))
    reasons += _of_records(real) if before.incomplete else ()
    reasons.sort(key=lambda reason: (*_GRAVEST_FIRST, "fits").index(reason.verdict))
    used = {scope for day in book.days.values() for scope, count in day.open.items() if count}
    used |= {_ALLOCATED_AS[market_of(it)] for it in timely.values() if isinstance(it, AuctionBid)}
    found = tuple(sorted(used & before.components.keys())), before, after, tuple(moved)
    return Check(
        customer,
        *found,
        tuple(reasons),
        last,
        ruling=ruling,
        bids_in=bids_in,
        unchanged=changes.unchanged,
    )


def _of_gate(changes: Changes, ruling: Ruling, reasons: Sequence[Reason]) -> list[Reason]:
    """Warn of what only the gate holds against the bids. It leaves the verdict as it is."""
    known = {it.bid for it in reasons if it.verdict == "closed"}
    objections = [it for it in changes.refused if it.bid not in known]
    if ruling.reason == "short" and not any(it.verdict == "short" for it in reasons):
        objections.append(ruling)
    return [Reason("fits", f"the gate would reject it: {it.text}", it.bid) for it in objections]


def _last_day(book: Book, bid: Proposal) -> date | None:
    """Return the last day on which a bid needs credit, if that is known."""
    return auction_end(book, bid) if isinstance(bid, AuctionBid) else market_day(bid.hour)


def _read(given: object, customer: str, number: int) -> Proposal:
    if isinstance(given, Proposal):
        if given.customer == customer:
            return given
        given = given.model_dump(mode="json")
    try:
        return read_bid(given, customer)
    except RejectedEvent as error:
        raise InputError(f"bid {number}: {error}") from None


def _of_bid(
    real: Book, book: Book, bid: Proposal, number: int, today: date | None
) -> Iterator[Reason]:
    if isinstance(bid, AuctionBid):
        if today and (last := _last_day(book, bid)) and last < today:
            yield Reason("closed", f"the auction {bid.auction} closed on {last}", number)
        return
    standing, record = real.transaction(bid.bid, bid.hour), book.transaction(bid.bid, bid.hour)
    assert record is not None
    position = cast(Trade, record.position)
    if position.scope in position.terms.settled:
        yield Reason("closed", f"it is for {position.terms.date}, which is settled", number)
    elif not record.route:
        yield Reason("fits", f"there is no bid {bid.bid} in that hour to withdraw", number)
    elif record.actual_mwh is not None:
        yield Reason("closed", f"{bid.bid} has a real-time schedule: its hour is over", number)
    elif standing and _alters_what_cleared(standing, record, bid):
        text = f"{bid.bid} has a DAM schedule, so the bid that cleared can no longer be changed"
        yield Reason("closed", text, number)
    elif standing and isinstance(bid, BidWithdrawn) and _is_only_in_other(standing, bid.market):
        text = f"{bid.bid} has no standing {bid.market} bid, and its other bid is not withdrawn"
        yield Reason("fits", text, number)
    elif bid.market == "DAM" and record.scheduled_mwh is not None:
        yield Reason("fits", f"{bid.bid} has a DAM schedule, which stands", number)
    elif record.cts_mw and position.cell.rtc is None:
        text = f"{bid.bid} is a CTS bid, which has no price until the HAM closes"
        yield Reason("uncertain", text, number)


def _alters_what_cleared(
    standing: TransactionFacts, tried: TransactionFacts, bid: Bid | BidWithdrawn
) -> bool:
    """A schedule is priced by its bid's kind, path and curve, so changing those would hide it."""
    if standing.scheduled_mwh is None or not standing.route:
        return False
    if bid.market != "DAM":
        return isinstance(bid, Bid) and bid.kind != standing.kind
    if isinstance(bid, BidWithdrawn):
        before, after = (cast(Trade, it.position).cents for it in (standing, tried))
        return bool(standing.scheduled_mwh and standing.dam_curve) and after < before
    old, new = standing.dam_fact, tried.dam_fact
    return old is None or new is None or old[2:] != new[2:]


def _is_only_in_other(record: TransactionFacts, market: str) -> bool:
    dam, ham = (bool(fact and fact[2]) for fact in (record.dam_fact, record.ham_fact))
    return ham and not dam if market == "DAM" else dam and not ham


def _of_positions(moved: Sequence[TouchedPosition]) -> Iterator[Reason]:
    for position in moved:
        for gap in position.gaps:
            verdict: Verdict = "uncertain" if gap.kind in ("unpriced", "conflict") else "fits"
            yield Reason(verdict, f"{position.name}: {gap.detail}")


def _of_figures(
    before: Totals, after: Totals, moved: Sequence[TouchedPosition]
) -> Iterator[Reason]:
    if after.shortfall:
        text = f"the shortfall would be {format_cents(after.shortfall, grouped=True)}"
        if before.shortfall:
            text += f"; it is {format_cents(before.shortfall, grouped=True)} already"
        yield Reason("short", text)
    for market, cents in after.market_shortfalls.items():
        yield Reason("short", f"{market} would lack {format_cents(cents, grouped=True)}")
    unpriced = after.unpriced - sum(any(gap.kind == "unpriced" for gap in it.gaps) for it in moved)
    if unpriced:
        text = f"other positions that are unpriced, so that the headroom may be less: {unpriced}"
        yield Reason("uncertain", text)
    if after.incomplete:
        text = f"transactions or records that lack some of their facts: {after.incomplete}"
        yield Reason("fits", text)
    if after.overdue:
        text = f"facts that are overdue, so that the headroom may be less: {after.overdue}"
        yield Reason("fits", text)


def _of_records(book: Book) -> list[Reason]:
    """A transaction is often incomplete for a moment. A missing record leaves a component low."""
    return sorted(
        Reason("uncertain", f"{position.name}: {gap.detail}")
        for position in book.charges.values()
        for gap in position.gaps
        if gap.kind == "incomplete"
    )
