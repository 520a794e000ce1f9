"""Roll the clock forward over the facts that are known. The ledger is only read."""

from bisect import bisect_right
from collections.abc import Collection, Hashable, Iterator
from datetime import date, timedelta
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from gridcredit.events import Event
from gridcredit.events.market import Clock
from gridcredit.events.tcc_results import CongestionPrices
from gridcredit.ledger.accounts import PART_OF, Account
from gridcredit.ledger.book import Book
from gridcredit.ledger.charge import ChargeInputs, ChargePosition, Facts, HeldRents
from gridcredit.ledger.facts import FactTable, Subject
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import Sums
from gridcredit.ledger.totals import Totals, totals_from
from gridcredit.tariff.calendar import add_months, day_start
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.periods import days_through
from gridcredit.tariff.working import Working

MOST_DAYS = 366
HELD_CONSTANT = (
    "Bids, schedules, prices and rates: open positions keep today's amounts, and none is settled.",
    "Amounts owed: nothing more is billed, bought or paid.",
    "Averages of energy charges and Congestion Rents: each ends at the last day posted.",
    "Auction results: a TCC takes the latest prices known, and no unknown auction is held.",
    "Credit support: nothing is posted, renewed or returned.",
    "A requirement that would fall to 0 only for want of a price keeps its last amount.",
)
SUPPORT = (Account.UNSECURED, Account.COLLATERAL)
_DAY = timedelta(days=1)


class Move(NamedTuple):
    """A position whose cents change at the start of a day."""

    day: date
    position: ChargePosition
    before: int
    after: int
    lacking: tuple[str, ...] = ()
    """Prices that the day needs and that have not come, so that `after` is an estimate."""


class DayAhead(NamedTuple):
    """A customer's figures on one day, and what moved them from those of the day before."""

    day: date
    totals: Totals
    moves: tuple[Move, ...]


@lru_cache(maxsize=2 * MOST_DAYS)
def _clock_of(day: date) -> Clock:
    return Clock(type="clock", id="projected", time=day_start(day), day=day)


class _ReadOnly(FactTable):
    """Another table's facts, but for the date. Asking for a subject adds nothing to it."""

    def __init__(self, real: FactTable, day: date | None = None) -> None:
        self._subjects = real._subjects
        self._nothing, self._clock = Subject(), Subject()
        if day:
            self._clock.put(None, _clock_of(day))

    def subject(self, model: type[Event], name: Hashable) -> Subject:
        return self._clock if model is Clock else self._subjects.get((model, name), self._nothing)


class Projector:
    """Prices books on the days from `first` on. It holds only while the market's facts stand."""

    def __init__(self, market: Market, first: date) -> None:
        self.first = first
        self._market = market
        self._real_clock = market.facts.known(Clock, None)
        self._tables: dict[date, FactTable] = {}
        self._named_days: dict[Subject, list[date]] = {}

    @cached_property
    def _rents(self) -> HeldRents:
        posted = max(self._market.facts.subjects_of(CongestionPrices), default=self.first)
        return HeldRents(max(self.first, posted + _DAY), {})

    def dated(self, book: Book) -> list[ChargePosition]:
        """Return the positions of a priced book that read the date."""
        return [it for it in book.charges.values() if self._real_clock in it.read]

    def days(self, book: Book, last: date) -> Iterator[DayAhead]:
        """Yield the figures of each day through `last`. The counts of gaps stay as they are now."""
        totals, sums = book.totals(), Sums(book.sums.customer)
        sums.cents, sums.gaps = dict(book.sums.cents), book.sums.gaps
        sums.reserve = book.sums.reserve
        by_day: dict[date, list[Move]] = {}
        for move in self.moves(book, last):
            by_day.setdefault(move.day, []).append(move)
        for day in days_through(self.first, last):
            if moves := tuple(by_day.get(day, ())):
                for move in moves:
                    account = move.position.account
                    sums.cents[account] = sums.cents.get(account, 0) + move.after - move.before
                totals = totals_from(sums, totals.unsettled_days, book.allocation())
            yield DayAhead(day, totals, moves)

    def moves(self, book: Book, last: date, accounts: Collection[str] = PART_OF) -> list[Move]:
        """Return each change through `last` to the positions of some accounts, in a priced book."""
        with exact():
            chosen = (it for it in self.dated(book) if it.account in accounts)
            return [move for position in chosen for move in self._moves_of(position, last)]

    def inputs(self, position: ChargePosition, day: date) -> ChargeInputs:
        """Return what a position would read on a day."""
        if day not in self._tables:
            self._tables[day] = _ReadOnly(self._market.facts, day)
        own = _ReadOnly(position.inputs.own)
        return ChargeInputs(own, self._tables[day], self._market.rules, self._rents)

    def _moves_of(self, position: ChargePosition, last: date) -> Iterator[Move]:
        cents, day, known = position.cents, self.first, set(position.gaps)
        if day == self._market.today:
            day = self._next_turn(position, position.read, day)
        while day <= last:
            work = Working()
            facts = Facts(position.sums.customer, self.inputs(position, day), work)
            after = to_cents(position.charge.price(position.item, facts, work))
            new = (gap for gap in work.found if gap.kind == "unpriced" and gap not in known)
            lacking = tuple(gap.detail for gap in new)
            # A price that has yet to be published must not make a requirement vanish.
            if after != cents and (after or not lacking):
                yield Move(day, position, cents, after, lacking)
                cents = after
            day = self._next_turn(position, facts.read, day)

    def _next_turn(self, position: ChargePosition, read: Collection[Subject], day: date) -> date:
        """Return the next day on which a position's amount could change."""
        if position.account in SUPPORT:  # A bid may be for any year, and the gate waits on this.
            turns = [date.max]
        elif position.charge.stepwise:
            turns = [add_months(day.replace(day=1), 1)]
        else:
            return day + _DAY
        for days in (self._market.rules.starts, *map(self._days_named_in, read)):
            if (index := bisect_right(days, day)) < len(days):
                turns.append(days[index])
        return min(turns)

    def _days_named_in(self, subject: Subject) -> list[date]:
        if subject not in self._named_days:
            facts: Collection[Any] = subject.facts.values()
            fields = (vars(fact) for fact in facts if type(fact) is not Clock)
            named = (its.get("day") or its.get("expires") for its in fields)
            days = {day for day in named if day and day >= self.first}
            self._named_days[subject] = sorted(days | {day + _DAY for day in days})
        return self._named_days[subject]


def lapsing_support(market: Market, book: Book, through: date) -> list[Move]:
    """Return the falls that take each part of a book's support to its least, `through` a day."""
    if market.today is None or through <= market.today:
        return []
    least: dict[ChargePosition, Move] = {}
    for move in Projector(market, market.today).moves(book, through, SUPPORT):
        position = move.position
        if move.after < (least[position].after if position in least else position.cents):
            least[position] = move._replace(before=position.cents)
    return sorted(least.values(), key=lambda move: (move.day, move.position.name))
