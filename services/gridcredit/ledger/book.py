"""One customer's facts and positions."""

from collections.abc import Callable, Container, Iterable, Iterator
from copy import copy
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from gridcredit.events import CustomerEvent, Event
from gridcredit.events._decoder import TRADE_CLASSES
from gridcredit.events.accounts import Payment, Settlement
from gridcredit.events.support import CreditAllocation
from gridcredit.ledger._outcome import WON, FactOutcome
from gridcredit.ledger.charge import Charge, ChargeInputs, ChargePosition
from gridcredit.ledger.charges import OPENED_BY
from gridcredit.ledger.day import Day
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Position, StalePositions, Sums
from gridcredit.ledger.settlements import NetOwed
from gridcredit.ledger.totals import Totals, totals_from
from gridcredit.ledger.trades import DayTerms
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.rules import RuleBook


class Book:
    """Takes in a customer's events, and marks the positions that read them as stale."""

    def __init__(
        self,
        customer: str,
        market: Market,
        stale: StalePositions,
        reprice: Callable[[], object] = lambda: None,
    ) -> None:
        """`reprice` prices the `stale` positions. It is called before any figure is given out."""
        self._reprice = reprice
        self.sums = Sums(customer)
        self.days: dict[date, Day] = {}
        self.owed = {scope: NetOwed(self.sums, scope) for scope in ("external", "virtual")}
        self.inputs = ChargeInputs(FactTable(), market.facts, market.rules)
        self.charges: dict[tuple[Charge, str], ChargePosition] = {}
        self._market = market
        self._stale = stale

    def add(self, event: Any) -> FactOutcome:
        """Take in one of this customer's events."""
        return self.add_trade(event) if type(event) in TRADE_CLASSES else self._add_other(event)

    def add_trade(self, event: Any) -> FactOutcome:
        """Take in a bid, a withdrawal or a schedule."""
        hour, bid = event.hour, event.bid
        day = self.days.get(market_day(hour)) or self._open_day(market_day(hour))
        record = day.records.get((bid, hour))
        if record is None:
            record = day.records[bid, hour] = TransactionFacts(bid)
        route = record.route
        outcome = record.add(event)
        if record.conflict:
            record.count_curves(self._market.places)
        if outcome is not WON:
            return outcome
        if record.position is None or record.route != route:
            day.place(record, hour)
        else:
            self._stale[record.position] = None
        return WON

    def retract(self, event: str) -> bool:
        """Take back the events with an id, but for bids and schedules. Tell if it had any."""
        changed = [owed for owed in self.owed.values() if owed.retract(event)]
        for owed in changed:
            self._stale[owed] = None
            self.review_days()
        if not self.inputs.own.retract(event, self._stale):
            return bool(changed)
        self._close_unnamed_charges()
        return True

    def unload(self, events: Iterable[Event]) -> list[Event]:
        """Let go of some of the events that charges read. Return those that were facts."""
        facts = self.inputs.own.unload(events, self._stale)
        self._close_unnamed_charges()
        return facts

    def doubt_sums(self) -> None:
        """Have all but the bids and schedules priced again."""
        self._stale.update(dict.fromkeys([*self.owed.values(), *self.charges.values()]))

    def follow_rules(self) -> None:
        """Have everything priced again by the market's rules."""
        self.price_charges_by(self._market.rules)
        for day in self.days.values():
            day.follow_rules()

    def price_charges_by(self, rules: RuleBook) -> None:
        """Have all but the bids and schedules priced again by some rules."""
        self.inputs = replace(self.inputs, rules=rules)
        for position in self.charges.values():
            position.inputs = self.inputs
        self.doubt_sums()

    def _close_unnamed_charges(self) -> None:
        named = {key for fact in self.inputs.own.winners() for key in self._open_charges(fact)}
        for key in [key for key in self.charges if key not in named]:
            position = self.charges.pop(key)
            position.retired = True
            position.detach()
            self._stale[position] = None

    def retract_transactions(self, ids: Container[str]) -> set[str]:
        """Take back bids and schedules, and return the ids found. It reads the whole book."""
        found: set[str] = set()
        for day, its in list(self.days.items()):
            found |= its.retract(ids)
            if not its.records:
                del self.days[day]
        return found

    def is_empty(self) -> bool:
        """Tell whether it holds no fact at all."""
        owes = any(owed.settlements or owed.payments for owed in self.owed.values())
        return not (self.days or owes or next(self.inputs.own.winners(), None))

    def review_days(self) -> None:
        """Have each day read the settlements and the date again."""
        for day in self.days.values():
            day.review()

    def adopt(self, record: TransactionFacts, hour: datetime) -> None:
        """Take a copy of another book's transaction, unless this one has that transaction."""
        day = self.days.get(market_day(hour)) or self._open_day(market_day(hour))
        if (record.bid, hour) not in day.records:
            twin = day.records[record.bid, hour] = copy(record)
            twin.position = twin.beaten = None
            day.place(twin, hour)

    def transaction(self, bid: str, hour: datetime) -> TransactionFacts | None:
        """Return a transaction, if any of its facts has come."""
        day = self.days.get(market_day(hour))
        return day.records.get((bid, hour)) if day else None

    def positions(self) -> Iterator[Position]:
        """Yield every position, priced."""
        self._price()
        for day in self.days.values():
            yield from day.positions()
        yield from self.owed.values()
        yield from self.charges.values()

    def unsettled_days(self) -> list[date]:
        """Return the closed days that stay open for want of a settlement."""
        closed = self._market.closed
        if closed is None:
            return []
        return sorted(
            day for day, its in self.days.items() if day <= closed and not its.is_settled()
        )

    def totals(self) -> Totals:
        """Return the figures that the facts now give."""
        self._price()
        return totals_from(self.sums, len(self.unsettled_days()), self.allocation())

    def allocation(self) -> CreditAllocation | None:
        """Return how the customer divides its credit support between markets, if it does."""
        return self.inputs.own.one(CreditAllocation)

    def _price(self) -> None:
        if self._stale:
            self._reprice()

    def _open_day(self, day: date) -> Day:
        terms = DayTerms(day, self._market.rules.on(day), self.owed)
        opened = self.days[day] = Day(terms, self.sums, self._market, self._stale)
        return opened

    def _add_other(self, event: CustomerEvent) -> FactOutcome:
        if isinstance(event, Settlement):
            if (outcome := self.owed[event.scope].add_settlement(event)) is WON:
                self.review_days()
                self._stale[self.owed[event.scope]] = None
        elif isinstance(event, Payment):
            if (outcome := self.owed[event.scope].add_payment(event)) is WON:
                self._stale[self.owed[event.scope]] = None
        elif (outcome := self.inputs.own.add(event, self._stale)) is WON:
            self._open_charges(event)
        return outcome

    def _open_charges(self, event: Any) -> list[tuple[Charge, str]]:
        named = [
            (charge, item)
            for charge in OPENED_BY.get(type(event), ())
            for item in charge.opened_by[type(event)](event)
        ]
        for charge, item in named:
            if (charge, item) not in self.charges:
                position = ChargePosition(self.sums, self.inputs, charge, item)
                self.charges[charge, item] = position
                self._stale[position] = None
        return named
