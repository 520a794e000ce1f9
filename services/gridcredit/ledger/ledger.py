"""The ledger: events go in one by one, and the positions that they touch are priced together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any, cast

from gridcredit.errors import GridcreditError
from gridcredit.events import Event, MarketEvent
from gridcredit.events._decoder import TRADE_CLASSES, DecodedEvent
from gridcredit.events.calls import CureConfirmed
from gridcredit.events.corrections import AnyRetraction, MarketRetraction, Retraction
from gridcredit.events.market import HamClosed, Prices
from gridcredit.events.support import AffiliatedGroup
from gridcredit.ledger._outcome import KNOWN, LOST, WON, FactOutcome
from gridcredit.ledger.book import Book
from gridcredit.ledger.facts import FactTable
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Position, StalePositions
from gridcredit.ledger.totals import Totals
from gridcredit.ledger.trades import Exports, Trade
from gridcredit.locations import PlaceNames
from gridcredit.tariff.calendar import market_day
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.rules import RuleBook
from gridcredit.tariff.working import Working

HOURLY_EVENTS = frozenset((*TRADE_CLASSES, Prices, HamClosed))
"""The types that `closed_through` applies to."""
_CHARGE_WEIGHT = 20
"""Any other position takes about as long to price as so many transactions."""


class LateEvent(GridcreditError):
    """A bid, schedule or price for a day that is closed."""

    def __init__(self, day: date, closed: date) -> None:
        super().__init__(f"it is for {day}, and the days through {closed} are closed")


class UnknownCustomer(GridcreditError):
    """A customer that no event has named."""

    def __init__(self, customer: str) -> None:
        super().__init__(f"no event names the customer {customer!r}; letter case counts")


def day_of(event: Any) -> date | None:
    """Return the market day of a bid, schedule or price, and `None` for any other event."""
    return market_day(event.hour) if type(event) in HOURLY_EVENTS else None


def owner_of(event: Any) -> str:
    """Return an event's customer, or the empty name for one of the market."""
    owner: str = "" if event.topic == "market" else event.customer
    return owner


def _everyone(_: str) -> bool:
    return True


class Ledger:
    """The books of some or all customers, with the market's facts.

    The figures depend on which events have come, and not on their order or on repeats.
    """

    def __init__(self, rules: RuleBook, owns: Callable[[str], bool] = _everyone) -> None:
        """The `rules` hold until a `rule_set` comes, or throughout if they are `pinned()`.

        `owns` picks, of the customers that market events name, those to keep a book for.
        """
        self._stale: StalePositions = {}
        self._owns = owns
        self.market = Market(rules, self._stale)
        self.books: dict[str, Book] = {}
        self.touched: set[str] = set()
        """Customers whose figures may have changed since the ledger's user last emptied this.
        One that is not in `books` is gone."""
        self.retractions: dict[str, dict[str, AnyRetraction]] = {}
        """By owner and the id that is retracted. The market's owner is the empty name."""
        self.unmatched: set[tuple[str, str]] = set()
        """The owners and ids of `retractions` that had met no event by the last `reprice`."""
        self.rules_changed_by: Event | None = None
        """The last event that put other rules in force: a `rule_set`, or the retraction of one."""
        self._confirmations: dict[str, FactTable] = defaultdict(FactTable)
        """By customer. They open no book, or curing a ghost's call would bring the ghost back."""
        self._to_retract: dict[str, set[str]] = {}
        self._asked_for: set[str] = set()

    def apply(self, event: DecodedEvent) -> bool:
        """Take in an event, or raise `LateEvent`. Return whether its fact was kept."""
        closed = self.market.closed
        if closed is not None and (day := day_of(event)) is not None and day <= closed:
            if self.retraction_of(event):
                return False
            raise LateEvent(day, closed)
        return self.record(event)

    def record(self, event: Any) -> bool:
        """As `apply`, for an event that is known to have come in time."""
        return self.add(event) is WON

    def take(self, event: Any) -> bool | None:
        """As `add`, but return True if its fact won, False if it lost and None if it was known."""
        return cast("bool | None", self.add(event).value)

    def add(self, event: Any) -> FactOutcome:
        """Take in an event that came in time: a model, or what `decode_event` gives."""
        if self.retractions and self.retraction_of(event):
            self.unmatched.discard((owner_of(event), event.id))
            return KNOWN
        if type(event) in TRADE_CLASSES:
            return (self.books.get(event.customer) or self._open(event.customer)).add_trade(event)
        if isinstance(event, AnyRetraction):
            return self._retract(event)
        if event.topic != "market":
            self.touched.add(event.customer)
            if isinstance(event, CureConfirmed):
                return self._confirmations[event.customer].add(event, {})
            return self._open(event.customer).add(event)
        known, before = len(self.books), self._shared_facts()
        for customer in filter(self._owns, event.customers()):
            self._open(customer)
        outcome = self.market.add(event)
        self._follow(event, *before)
        return WON if len(self.books) > known else outcome

    def pin_rules(self, rules: RuleBook) -> None:
        """Price everything by other rules from now on, whatever the events say.

        They may look further back, so the ledger must have all its facts, with none compacted.
        """
        before = self._shared_facts()
        self.market.given_rules = rules.pinned()
        self.market.follow_rules()
        self._follow(None, *before)

    def retraction_of(self, event: DecodedEvent) -> AnyRetraction | None:
        """Return the retraction that takes an event back, if one has come."""
        its = self.retractions.get(owner_of(event))
        return its.get(event.id) if its and not isinstance(event, AnyRetraction) else None

    def confirmation(self, customer: str, call: str) -> CureConfirmed | None:
        """Return the latest confirmation of a call's cure, if one has come."""
        its = self._confirmations.get(customer)
        return its.all(CureConfirmed).get(call) if its else None

    def unsettled_by(self, retraction: Retraction) -> set[date]:
        """Return the days that a retraction would leave without a settlement that they have."""
        book = self.books.get(retraction.customer)
        scopes = book.owed.values() if book else ()
        return {day for owed in scopes for day in owed.settled_only_by(retraction.event)}

    def book(self, customer: str) -> Book:
        """Return a customer's book, opening it if need be. It then stays, even if it empties."""
        self._asked_for.add(customer)
        return self._open(customer)

    def priced(self, customer: str) -> Book:
        """Reprice, and return a customer's book or raise `UnknownCustomer`."""
        self.reprice()
        if customer not in self.books:
            raise UnknownCustomer(customer)
        return self.books[customer]

    def reprice(self) -> list[Position]:
        """Price the stale positions and move the sums. Return those whose amount changed."""
        if self._to_retract:
            self._finish_retractions()
        moved = []
        work = Working()
        found, touch = work.found, self.touched.add
        with exact():
            for position in self._stale:
                amount = position.value(work)
                cents = to_cents(amount) if amount else 0
                sums = position.sums
                if cents != position.cents:
                    account = position.account
                    sums.cents[account] = sums.cents.get(account, 0) + cents - position.cents
                    position.previous, position.cents = position.cents, cents
                    moved.append(position)
                if type(position) is Exports:
                    # The two are rounded together, as they will be once the HAM has closed.
                    estimate = position.estimate()
                    reserved = to_cents(cast(Decimal, amount) + estimate) - cents if estimate else 0
                    sums.reserve += reserved - position.reserved
                    position.reserved = reserved
                if found or position.gaps:
                    gaps = tuple(found)
                    found.clear()
                    if gaps != position.gaps:
                        sums.recount(position.gaps, gaps)
                        position.gaps = gaps
                touch(sums.customer)
        self._stale.clear()
        return moved

    def repricing(self, piece: int) -> Iterator[int]:
        """Do as `reprice`, yielding after about `piece` transactions how many it has priced.

        Nothing else may use the ledger until it ends.
        """
        waiting, count = list(self._stale), 0
        self._stale.clear()
        for position in waiting:
            self._stale[position] = None
            count += len(position.records) if isinstance(position, Trade) else _CHARGE_WEIGHT
            if count >= piece:
                self.reprice()
                yield count
                count = 0
        self.reprice()
        yield count

    def emptying(self) -> Iterator[int]:
        """Free a ledger that is given up, yielding now and then about how many objects went.

        It is all cycles, and the cycle collector would walk every other ledger to find them.
        """
        self._stale.clear()
        while self.books:
            book = self.books.popitem()[1]
            for charge in book.charges.values():
                charge.detach()
            yield len(book.charges)
            while book.days:
                records = book.days.popitem()[1].records
                while records:
                    some = [records.popitem()[1] for _ in range(min(len(records), 500))]
                    for position in {cast(Trade, record.position) for record in some}:
                        position.detach()
                        position.records.clear()
                    yield len(some)
        while self.market.days:
            yield len(self.market.days.popitem()[1])

    def totals(self) -> dict[str, Totals]:
        """Reprice, and return every customer's figures."""
        self.reprice()
        return {customer: book.totals() for customer, book in self.books.items()}

    def sweep(self, through: date) -> list[tuple[str | None, date]]:
        """Drop the settled days up to `through`, and the prices that nothing reads any more.

        Call it straight after `reprice`. It returns each day dropped with its customer, or with
        `None` for the market's.
        """
        dropped: list[tuple[str | None, date]] = []
        still_open: set[date] = set()
        for customer, book in self.books.items():
            for day in [day for day in book.days if day <= through]:
                if book.days[day].is_settled():
                    book.days.pop(day).drop()
                    dropped.append((customer, day))
                else:
                    still_open.add(day)
        for day in [day for day in self.market.days if day <= through and day not in still_open]:
            del self.market.days[day]
            dropped.append((None, day))
        return dropped

    def _open(self, customer: str) -> Book:
        if customer not in self.books:
            self.books[customer] = Book(customer, self.market, self._stale, self.reprice)
            self.touched.add(customer)
        return self.books[customer]

    def _shared_facts(self) -> tuple[date | None, date | None, PlaceNames, RuleBook]:
        return self.market.closed, self.market.today, self.market.places, self.market.rules

    def _follow(
        self,
        cause: Event | None,
        closed: date | None,
        today: date | None,
        places: PlaceNames,
        rules: RuleBook,
    ) -> None:
        """Bring the books up to date with whichever of `_shared_facts` has changed."""
        if self.market.rules is not rules:
            self.rules_changed_by = cause
            for book in self.books.values():
                book.follow_rules()
        if self.market.places is not places:
            for book in self.books.values():
                for day in book.days.values():
                    day.follow_places()
        if self.market.closed != closed:
            self.touched.update(self.books)
        if self.market.today != today:
            for book in self.books.values():
                for day in book.days.values():
                    day.follow_clock()

    def _retract(self, retraction: AnyRetraction) -> FactOutcome:
        owner, event = owner_of(retraction), retraction.event
        its = self.retractions.setdefault(owner, {})
        if known := its.get(event):
            its[event] = min(known, retraction, key=Event.rank)
            return KNOWN if known == retraction else LOST
        its[event] = retraction
        confirmations = self._confirmations.get(owner)
        matched = bool(confirmations and confirmations.retract(event, {}))
        named: Iterable[str] = [owner]
        if isinstance(retraction, MarketRetraction):
            before = self._shared_facts()
            had_prices = self.market.retract_prices(event)
            gone = cast(list[MarketEvent], self.market.retract_facts(event))
            matched = had_prices or bool(gone)
            named = {customer for each in gone for customer in each.customers()}
            self._follow(retraction, *before)
        for customer in filter(self.books.__contains__, named):
            ids = self._to_retract.setdefault(customer, set())
            self._stale[self.books[customer].owed["external"]] = None  # So that it is repriced.
            if customer == owner:
                ids.add(event)
                matched = self.books[customer].retract(event) or matched
        if not matched:
            self.unmatched.add((owner, event))
        return WON

    def _finish_retractions(self) -> None:
        """Take back bids and schedules, and close the books that nothing names any more."""
        groups = self.market.facts.subject(AffiliatedGroup, None)
        every = cast(list[MarketEvent], [*groups.facts.values(), *groups.beaten.values()])
        kept = self._asked_for.union(*(group.customers() for group in every))
        for customer, ids in self._to_retract.items():
            book = self.books[customer]
            self.unmatched -= {(customer, id) for id in book.retract_transactions(ids)}
            if book.is_empty() and customer not in kept:
                del self.books[customer]
        self._to_retract.clear()
