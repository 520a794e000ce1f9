"""A customer's transactions on one market day, sorted into positions."""

from collections.abc import Container, Iterator
from datetime import datetime, timedelta
from typing import Any, cast

from gridcredit.ledger._quote import HourLocationQuote
from gridcredit.ledger.due import Due, due_on
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import StalePositions, Sums
from gridcredit.ledger.trades import (
    AwaitingBid,
    DayTerms,
    Exports,
    Import,
    Pool,
    Trade,
    Virtuals,
    Wheel,
)
from gridcredit.ledger.transaction import TransactionFacts
from gridcredit.locations import SHIPPED_PLACES
from gridcredit.tariff.working import Working


def _preference(location: str) -> tuple[bool, bool, str]:
    """A pool is priced under the first of its spellings: a name, then an old one, then the PTID."""
    return location.isdecimal(), SHIPPED_PLACES.name(location) != location, location


class Day:
    """The unit that is settled, closed and then dropped."""

    __slots__ = ("_market", "_pools", "_stale", "_sums", "open", "records", "terms")

    def __init__(self, terms: DayTerms, sums: Sums, market: Market, stale: StalePositions) -> None:
        self.terms = terms
        self.records: dict[tuple[str, datetime], TransactionFacts] = {}
        self.open = {"external": 0, "virtual": 0, "unknown": 0}
        """The number of transactions in each scope."""
        self._pools: dict[tuple[datetime, str], Trade] = {}
        """By hour and place, however the place is spelt."""
        self._sums = sums
        self._market = market
        self._stale = stale
        self.review()

    def positions(self) -> Iterator[Trade]:
        """Yield each position once."""
        found = dict.fromkeys(record.position for record in self.records.values())
        return cast(Iterator[Trade], iter(found))

    def pooled(self, cell: HourLocationQuote) -> list[TransactionFacts]:
        """Return the exports or the virtuals of an hour and place."""
        pool = self._pools.get((cell.hour, self._market.place_of(cell.location)))
        return pool.records if pool else []

    def is_settled(self) -> bool:
        """Tell whether every scope with transactions is settled. A stray withdrawal needs none."""
        waiting = {scope for scope, count in self.open.items() if count} - self.terms.settled
        if waiting == {AwaitingBid.scope}:
            unbid = (record for record in self.records.values() if not record.route)
            return all(
                record.scheduled_mwh is None and record.actual_mwh is None for record in unbid
            )
        return not waiting

    def review(self) -> None:
        """Read the settlements and the date again, and mark the positions that they affect."""
        terms = self.terms
        settled = {scope for scope, owed in terms.owed.items() if terms.date in owed.settlements}
        if len(settled) == len(terms.owed):
            settled.add(AwaitingBid.scope)
        exempt = terms.test_exemption(Working())
        scopes, flipped = settled ^ terms.settled, exempt != terms.exempt
        terms.settled, terms.exempt = settled, exempt
        for position in self.positions() if scopes or flipped else ():
            if position.scope in scopes or (flipped and isinstance(position, Import)):
                self._stale[position] = None
                if isinstance(position, Pool):
                    position.tally = None  # A settled pool has no use for it.
        self.follow_clock()

    def follow_rules(self) -> None:
        """Take the market's rules of this day, and mark every position."""
        self.terms.rules = self._market.rules.on(self.terms.date)
        self.review()
        for position in self.positions():
            self._stale[position] = None
            if isinstance(position, Pool):
                position.tally = None

    def follow_clock(self) -> None:
        """Read only the date again, and mark the positions that it affects."""
        terms, due = self.terms, due_on(self._market.today, self.terms.date)
        was_due, terms.due = terms.due, due
        if due != was_due and any(self.open[scope] for scope in terms.owed.keys() - terms.settled):
            self._mark_waiting(max(due, was_due))
        was_yesterday = terms.is_yesterday
        terms.is_yesterday = self._market.today == terms.date + timedelta(days=1)
        if terms.is_yesterday != was_yesterday and Exports.scope not in terms.settled:
            for pool in self._pools.values():
                if pool.cell.rtc is None and any(record.cts_mw for record in pool.records):
                    self._stale[pool] = None

    def _mark_waiting(self, due: Due) -> None:
        """Mark the open positions that may lack something that is `due`. Most lack nothing."""
        settled, stale = self.terms.settled, self._stale
        real_time, settlement = due >= Due.REAL_TIME, due >= Due.SETTLEMENT
        for record in self.records.values():
            position: Any = record.position
            if not settlement and (record.scheduled_mwh is not None or record.dam_curve is None):
                if position.scope != "external":
                    continue
                cell = position.cell
                sink = position.sink if record.kind == "wheel" else cell
                if cell.dam is not None and sink.dam is not None:
                    if not real_time:
                        continue
                    if not (record.actual_mwh is None or cell.rt is None or sink.rt is None):
                        continue
            if position.scope not in settled:
                stale[position] = None

    def retract(self, ids: Container[str]) -> set[str]:
        """Take back some events, and return those found. A transaction with no other is gone."""
        found: set[str] = set()
        for key, record in [it for it in self.records.items() if it[1].rests_on(ids)]:
            found.update(filter(ids.__contains__, record.events()))
            if record.retract(ids):
                record.count_curves(self._market.places)
                self.place(record, key[1])
            else:
                self._take_out(self.records.pop(key), cast(Trade, record.position))
        return found

    def follow_places(self) -> None:
        """Judge conflicts and pool exports again, since a name's PTID was learnt or taken back."""
        market = self._market
        for record in self.records.values():
            counted = record.conflict, record.dam_curve, record.ham_curve, record.cts_mw
            record.count_curves(market.places)
            if counted != (record.conflict, record.dam_curve, record.ham_curve, record.cts_mw):
                self._stale[cast(Trade, record.position)] = None
        loose: list[tuple[TransactionFacts, datetime]] = []
        for (hour, place), pool in list(self._pools.items()):
            if any(market.place_of(record.route[1]) != place for record in pool.records):
                del self._pools[hour, place]
                self.open[pool.scope] -= len(pool.records)
                loose += [(record, hour) for record in self._emptied(pool)]
        for record, hour in loose:
            record.position = None
            self.place(record, hour)

    def is_half_posted(self) -> bool:
        """Tell whether some of the open DAM bids have their schedules, and others wait."""
        posted = waiting = False
        for record in self.records.values():
            if cast(Trade, record.position).scope not in self.terms.settled:
                posted |= record.scheduled_mwh is not None
                waiting |= record.scheduled_mwh is None and record.dam_curve is not None
        return posted and waiting

    def place(self, record: TransactionFacts, hour: datetime) -> None:
        """Move a transaction that is new, or has a new kind or path, into its position."""
        if record.position is not None:
            self._take_out(record, cast(Trade, record.position))
        position = self._position_for(record, hour)
        if position.records:
            position.records.append(record)
        else:
            position.records = [record]  # Most stay alone, and `append` makes room for four.
        if position.tally is not None:
            position.tally.joined(record)
        record.position = position
        self.open[position.scope] += 1
        self._stale[position] = None

    def drop(self) -> None:
        """Let go of everything, so that it is freed without the cycle collector."""
        for position in self.positions():
            position.detach()
            position.records.clear()

    def _take_out(self, record: TransactionFacts, position: Trade) -> None:
        position.records.remove(record)
        if position.tally is not None:
            position.tally.left(record)
        self.open[position.scope] -= 1
        self._stale[position] = None
        if not position.records:
            position.detach()
            if isinstance(position, Pool):
                del self._pools[position.cell.pool]
        elif isinstance(position, Exports):
            cell = position.cell
            if not any(it.route[1] == cell.location for it in position.records):
                spelling = min((it.route[1] for it in position.records), key=_preference)
                self._moved(position, self._market.cell(cell.hour, spelling))

    def _emptied(self, pool: Trade) -> list[TransactionFacts]:
        records, pool.records = pool.records, []
        pool.detach()
        self._stale[pool] = None
        return records

    def _moved(self, pool: Trade, cell: HourLocationQuote) -> Trade:
        """Put a pool of exports under another spelling of its bus."""
        moved = self._pools[cell.pool] = Exports(self._sums, self.terms, cell)
        moved.records = self._emptied(pool)
        for record in moved.records:
            record.position = moved
        self._stale[moved] = None
        return moved

    def _position_for(self, record: TransactionFacts, hour: datetime) -> Trade:
        route, sums, terms = record.route, self._sums, self.terms
        if not route:
            return AwaitingBid(sums, terms, hour, record.bid)
        kind, cell = route[0], self._market.cell(hour, route[1])
        single: Import | Wheel
        if kind == "import":
            single = Import(sums, terms, cell)
        elif kind == "wheel":
            single = Wheel(sums, terms, cell, self._market.cell(hour, route[2]))
        else:
            pool = self._pools.get(cell.pool)
            if pool is None:
                pool = (Exports if kind == "export" else Virtuals)(sums, terms, cell)
                self._pools[cell.pool] = pool
            elif pool.cell is not cell and _preference(route[1]) < _preference(pool.cell.location):
                pool = self._moved(pool, cell)
            return pool
        single.bid = record.bid
        return single
