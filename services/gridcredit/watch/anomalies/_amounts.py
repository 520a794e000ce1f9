"""Events that are valid, and whose effect is so odd that someone should look."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from gridcredit.events import Event, MarketEvent
from gridcredit.events.accounts import Settlement
from gridcredit.events.corrections import AnyRetraction
from gridcredit.ledger.book import Book
from gridcredit.ledger.due import Due
from gridcredit.ledger.position import Position
from gridcredit.ledger.trades import AwaitingBid, Trade
from gridcredit.tariff.money import ZERO, dollars, exact, to_cents
from gridcredit.watch._state import PendingAlert
from gridcredit.watch.policy import Policy

_SELLERS = ("import", "virtual_supply")


def is_large_fall(before: int, after: int, policy: Policy) -> bool:
    """Tell whether most of a large requirement, in cents, has gone."""
    return before >= policy.large_dollars * 100 and 2 * after < before


def large_release(
    name: str, before: int, after: int, moved: Iterable[Position], events: Sequence[Event]
) -> PendingAlert | None:
    """Return an alert if one of a batch's events released most of a requirement.

    Each position that `moved` is attributed to the latest of the events that it reads.
    """
    by_source = {(event.type, event.id): event for event in events}
    settled: dict[tuple[str, date], Event] = {
        (it.scope, it.day): it for it in events if isinstance(it, Settlement)
    }
    retractions = [event for event in events if isinstance(event, AnyRetraction)]
    released = Counter[int]()
    for position in moved:
        cause = None
        if isinstance(position, Trade):
            cause = settled.get((position.scope, position.terms.date))
        if cause is None:
            read = (by_source.get(source[:2]) for source in position.sources())
            causes = [event for event in read if event] or retractions or events
            cause = max(causes, key=lambda event: event.time, default=None)
        if position.account not in ("unsecured", "collateral"):
            released[id(cause)] += position.previous - position.cents
    for event in events:
        if 2 * released[id(event)] > before:
            summary = (
                f"One event, {event.type} {event.id}, released most of the requirement of {name}: "
                f"from {dollars(before)} to {dollars(after)}. If it is wrong, retract it."
            )
            of_market = isinstance(event, MarketEvent)
            return PendingAlert(
                kind="large_release", summary=summary, event=event.id, of_market=of_market
            )
    return None


def implied_cents(book: Book, settlement: Settlement) -> int | None:
    """Return what a settlement's positions and their final prices imply, if all are known."""
    day = book.days.get(settlement.day)
    positions = [it for it in day.positions() if it.scope == settlement.scope] if day else []
    with exact():
        amounts = [_implied(position) for position in positions]
        if not amounts or None in amounts:
            return None
        return to_cents(sum(filter(None, amounts), ZERO))


def odd_settlement(settlement: Settlement, implied: int, policy: Policy) -> PendingAlert | None:
    """Return an alert if a settlement is far from its `implied_cents`."""
    stated = to_cents(settlement.amount)
    off = abs(stated - implied)
    if off <= policy.odd_settlement_dollars * 100:
        return None
    if off * 100 <= abs(implied) * policy.odd_settlement_percent:
        return None
    summary = (
        f"The settlement {settlement.id} of {settlement.customer} states {dollars(stated)} for the "
        f"{settlement.scope} transactions of {settlement.day}, whose final prices imply "
        f"{dollars(implied)}. If it is wrong, correct it or retract it."
    )
    return PendingAlert(kind="odd_settlement", summary=summary, event=settlement.id)


def _implied(position: Trade) -> Decimal | None:
    """The DAM schedule at the DAM price, and the deviation from it at the real-time price."""
    if isinstance(position, AwaitingBid) or next(position.awaited(Due.REAL_TIME), None):
        return None
    *source, sink = position.cells()
    total = ZERO
    for record in position.records:
        scheduled = record.scheduled_mwh or ZERO
        actual = ZERO if position.scope == "virtual" else record.actual_mwh or ZERO
        sign = -1 if record.kind in _SELLERS else 1
        for price, mwh in (("dam", scheduled), ("rt", actual - scheduled)):
            if not mwh:
                continue
            prices = [getattr(cell, price) for cell in (sink, *source)]
            if None in prices:
                return None
            total += sign * mwh * (prices[0] - sum(prices[1:]))
    return total
