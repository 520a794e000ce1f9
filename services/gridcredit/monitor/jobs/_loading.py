"""Bring a claimed partition's logs into a ledger, price it, and compare it with what is stored."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass, field
from itertools import groupby, islice

from gridcredit.ledger import Ledger
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk, position_field
from gridcredit.store.logs._claimed import ClaimedReader
from gridcredit.store.logs._compacted import CompactionHead
from gridcredit.store.logs._reader import restore
from gridcredit.store.logs._snapshot import Snapshot

_PIECE = 500
"""The work between two chances to pause. One unit is about what a stored bid takes to load."""
_BYTES_PER_UNIT = 10
"""Other events than bids and schedules cost more, and the more the longer they are."""
_OTHERS_AT_ONCE = 10
_COMPARED_AT_ONCE = 2000
_WALKING_WORK = 50
"""What it takes to pass over so many positions, even if all are 0."""


@dataclass
class Loaded:
    """A partition's ledger, priced afresh."""

    ledger: Ledger
    corrections: dict[str, int] = field(default_factory=dict)
    """By field, the cents of each position that is stored with others; 0 for one that must go."""
    folds: dict[str, CompactionHead | None] = field(default_factory=dict)
    """By owner, the compacted log that was loaded, or `None` if one may be stored but was not."""

    def at_once(self, snapshot: Snapshot) -> None:
        """Load a snapshot that was read whole."""
        restore(self.ledger, snapshot.live.items())
        self.folds = dict.fromkeys(log.owner for log in snapshot.live)
        had = snapshot.positions
        amounts = dict.fromkeys(had, 0)
        for some in self._amounts():
            amounts |= some
        self.corrections = {name: it for name, it in amounts.items() if it != had.get(name)}

    async def in_pieces(self, snapshot: Snapshot, reader: ClaimedReader) -> AsyncIterator[int]:
        """Load the logs that a snapshot only lists, and count them. Yield each piece's work."""
        counts = snapshot.counts = dict.fromkeys(snapshot.live, 0)
        starts = {}
        rules = snapshot.rules_in_force(self.ledger.market.given_rules)
        async for log, compacted in reader.folds(snapshot.live, rules):
            self.folds[log.owner] = compacted.head if compacted else None
            if compacted:
                compacted.load(self.ledger, log)
                starts[log], counts[log] = compacted.head.chunks, compacted.head.events
                yield sum(map(len, compacted.kept)) // _BYTES_PER_UNIT
        in_order = sorted(snapshot.live, key=_loading_order)
        for (is_dated, is_customers), logs in groupby(in_order, _loading_order):
            async for log, messages in reader.messages(logs, starts):
                counts[log] += len(messages)
                are_trades = is_dated and is_customers
                size = _PIECE if are_trades else _OTHERS_AT_ONCE
                for some in (messages[n : n + size] for n in range(0, len(messages), size)):
                    restore(self.ledger, [(log, [Chunk(0, 0, some)])])
                    yield len(some) if are_trades else sum(map(len, some)) // _BYTES_PER_UNIT
            for work in self.ledger.repricing(_PIECE):
                yield work
        async for work in self._compare(reader):
            yield work

    async def _compare(self, reader: ClaimedReader) -> AsyncIterator[int]:
        found = 0
        for some in self._amounts():
            unlike, stored = await reader.unlike(some) if some else ({}, 0)
            self.corrections |= unlike
            found += stored
            yield len(some) // 2 + _WALKING_WORK
        if found == await reader.position_count():
            return
        ours = set[str]()
        for some in self._amounts():
            ours.update(some)
            yield len(some) // 2 + _WALKING_WORK
        async for fields in reader.position_fields():
            self.corrections |= {name: 0 for name in fields if name not in ours}
            yield len(fields) // 2

    def _amounts(self) -> Iterator[dict[str, int]]:
        """Yield, some at a time, the cents of the positions that have any."""
        self.ledger.reprice()
        positions = (it for book in self.ledger.books.values() for it in book.positions())
        while some := list(islice(positions, _COMPARED_AT_ONCE)):
            yield {position_field(it): it.cents for it in some if it.cents}


def _loading_order(log: Log) -> tuple[bool, bool]:
    """Any order gives the same figures. In this one, no event has a whole book read again."""
    return log.day is not None, log.owner != MARKET_OWNER
