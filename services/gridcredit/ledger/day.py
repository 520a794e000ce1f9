"""A customer's transactions on one market day, sorted into positions."""

from collections.abc import Container, Iterator
from datetime import datetime
from typing import cast

from gridcredit.ledger.cell import Cell
from gridcredit.ledger.due import due_on
from gridcredit.ledger.market import Market
from gridcredit.ledger.position import StalePositions, Sums
from gridcredit.ledger.trades import AwaitingBid, DayTerms, Exports, Import, Trade, Virtuals, Wheel
from gridcredit.ledger.transaction import Record
from gridcredit.tariff.working import Working


class Day:
    """The unit that is settled, closed and then dropped."""

    __slots__ = ("_market", "_pools", "_stale", "_sums", "open", "records", "terms")

    def __init__(self, terms: DayTerms, sums: Sums, market: Market, stale: StalePositions) -> None:
        self.terms = terms
        self.records: dict[tuple[str, datetime], Record] = {}
        self.open = {"external": 0, "virtual": 0, "unknown": 0}
        """The number of transactions in each scope."""
        self._pools: dict[Cell, Trade] = {}
        self._sums = sums
        self._market = market
        self._stale = stale
        self.review()

    def positions(self) -> Iterator[Trade]:
        """Yield each position once."""
        found = dict.fromkeys(record.position for record in self.records.values())
        return cast(Iterator[Trade], iter(found))

    def pooled(self, cell: Cell) -> list[Record]:
        """Return the exports or the virtuals of an hour and location."""
        return self._pools[cell].records if cell in self._pools else []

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
        due = due_on(self._market.today, terms.date)
        scopes = set(self.open) - settled if due != terms.due else set()
        scopes |= settled ^ terms.settled
        flipped = exempt != terms.exempt
        terms.settled, terms.exempt, terms.due = settled, exempt, due
        for position in self.positions() if scopes or flipped else ():
            if position.scope in scopes or (flipped and isinstance(position, Import)):
                self._stale[position] = None

    def retract(self, ids: Container[str]) -> None:
        """Take back the facts of some events. A transaction that has no other is gone."""
        for key, record in [it for it in self.records.items() if it[1].rests_on(ids)]:
            if record.retract(ids):
                self.place(record, key[1])
            else:
                self._take_out(self.records.pop(key), cast(Trade, record.position))

    def is_half_posted(self) -> bool:
        """Tell whether some of the open DAM bids have their schedules, and others wait."""
        posted = waiting = False
        for record in self.records.values():
            if cast(Trade, record.position).scope not in self.terms.settled:
                posted |= record.scheduled_mwh is not None
                waiting |= record.scheduled_mwh is None and record.dam_curve is not None
        return posted and waiting

    def place(self, record: Record, hour: datetime) -> None:
        """Move a transaction that is new, or has a new kind or path, into its position."""
        if record.position is not None:
            self._take_out(record, cast(Trade, record.position))
        position = self._position_for(record, hour)
        position.records.append(record)
        record.position = position
        self.open[position.scope] += 1
        self._stale[position] = None

    def drop(self) -> None:
        """Let go of everything, so that it is freed without the cycle collector."""
        for position in self.positions():
            position.detach()
            position.records.clear()

    def _take_out(self, record: Record, position: Trade) -> None:
        position.records.remove(record)
        self.open[position.scope] -= 1
        self._stale[position] = None
        if not position.records:
            position.detach()
            if isinstance(position, Exports | Virtuals):
                del self._pools[position.cell]

    def _position_for(self, record: Record, hour: datetime) -> Trade:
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
            pool = self._pools.get(cell)
            if pool is None:
                pool = (Exports if kind == "export" else Virtuals)(sums, terms, cell)
                self._pools[cell] = pool
            return pool
        single.bid = record.bid
        return single
