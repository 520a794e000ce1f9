"""Customers' ledgers, worked out again from their logs, without claiming anything."""

import asyncio
import json
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from datetime import datetime

from gridcredit.events.figures import FLAGS
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger._compaction import Carried, carry
from gridcredit.ledger.book import Book
from gridcredit.ledger.totals import unlike_stored
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import LIVE, Progress, instant
from gridcredit.store.logs._compacted import read_compacted, read_compaction_commits
from gridcredit.store.logs._index import LogIndex, read_customer_index
from gridcredit.store.logs._reader import restore
from gridcredit.store.queries._status import STALE_AFTER_SECONDS
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch.policy import _CLOCK_SKEW

_MOST_SECONDS_AHEAD = _CLOCK_SKEW.total_seconds() + STALE_AFTER_SECONDS
"""A monitor lets its commits stay ahead of its own clock by the skew, and a reader's may differ."""


@dataclass(frozen=True)
class View:
    """One customer at one commit. The ledger's other books may be behind: do not read them."""

    ledger: Ledger
    commit: int
    progress: Progress
    warnings: tuple[str, ...]
    """Why the ledger cannot be trusted, such as that it does not give the stored figures."""

    @property
    def as_of(self) -> datetime:
        """When the commit was made."""
        return instant(self.progress.recorded)

    def delays(self, now: float) -> list[str]:
        """Return why the ledger may be far behind the topics at `now`, in seconds since 1970."""
        if now - self.progress.recorded / 1000 > STALE_AFTER_SECONDS:
            return [f"no monitor has written these figures since {local_text(self.as_of)}"]
        if self.progress.recorded / 1000 - now > _MOST_SECONDS_AHEAD:
            return [f"these figures are timed {local_text(self.as_of)}, ahead of this clock"]
        if self.progress.signals.date_ahead:
            return [self.progress.signals.date_ahead]
        if blockage := self.progress.signals.blockage(now):
            return [blockage]
        if self.progress.reread:
            return ["a monitor is reading old days from the topics"]
        return ["a monitor is still catching up"] if self.progress.lag is None else []


class _Copy:
    """One partition's market, and the books of those of its customers that were asked for."""

    def __init__(self, index: LogIndex, what_if: RuleBook | None) -> None:
        self.ledger = Ledger(what_if or index.rules, lambda _: False)
        self.read: dict[str, dict[Log, int]] = defaultdict(dict)
        """By owner, how many chunks of each log the ledger has had."""
        self.commits: dict[str, int] = {}
        """By owner, the commit that its logs were last read at."""
        self.compacted: dict[str, int] = {}
        """By owner, the `made` of the compacted log that the ledger began from."""
        self._origin = index.claim, index.rules_in_force.fingerprint
        self._begun = index.commit

    def leads_to(self, index: LogIndex, compacted: Mapping[str, int]) -> bool:
        """Tell whether logs have only grown since the last reading, and none was compacted."""
        read = (log for owner in index.owners for log in self.read[owner])
        return (
            self._origin == (index.claim, index.rules_in_force.fingerprint)
            and self.commits.get(MARKET_OWNER, 0) <= index.commit
            and all(index.states.get(log) == LIVE for log in read)
            and all(made < self._begun for made in compacted.values())
        )

    async def begin_from(
        self, database: Database, index: LogIndex, compacted: Mapping[str, int]
    ) -> None:
        """Begin each owner's facts from its compacted log. Leave any that is not among these."""
        for log in [log for log in index.logs(LIVE) if log.day is None]:
            owner, made = log.owner, compacted.get(log.owner)
            if self.compacted.get(owner, made) != made:
                carry(self.ledger, owner, Carried())
                del self.compacted[owner], self.read[owner][log], self.commits[owner]
            elif made is not None and log not in self.read[owner]:
                found = await read_compacted(database, index.partition, log, index.rules_in_force)
                if found and found.head.made == made:
                    found.load(self.ledger, log)
                    self.compacted[owner], self.read[owner][log] = made, found.head.chunks

    async def catch_up(self, index: LogIndex, logs: Sequence[Log]) -> None:
        """Read what the logs have gained."""
        behind = (log for log in logs if self.commits.get(log.owner) != index.commit)
        starts = {log: self.read[log.owner].get(log, 0) for log in behind}
        async for log, chunks in index.reader.chunks(starts, starts):
            restore(self.ledger, [(log, chunks)])
            self.read[log.owner][log] = starts[log] + len(chunks)
        self.commits |= dict.fromkeys(index.owners, index.commit)


class Ledgers:
    """A cache that reads only what is new. It begins afresh whenever a day is archived."""

    def __init__(
        self, database: Database, *, with_days: bool = True, what_if: RuleBook | None = None
    ) -> None:
        """Without the market days, a book has its stored sums in place of bids and prices.

        The rules of a `what_if` price every fact afresh, since no stored sum holds under them.
        """
        self.what_if = what_if
        self._database = database
        self._with_days = with_days or what_if is not None
        self._copies: dict[int, _Copy] = {}
        self._lock = asyncio.Lock()

    @asynccontextmanager
    async def view(self, customer: str, *, whole: bool = True) -> AsyncIterator[View]:
        """Yield a customer as of the latest commit, or raise `UnknownCustomer`.

        The ledger holds still until the block ends, and other views wait. Only read it.
        Unless it is `whole`, it gives the same figures today and later, but may lack old facts.
        """
        async with self._lock:
            index, entry = await read_customer_index(self._database, customer)
            stored = Totals.from_json(json.loads(entry))
            compacted = {} if whole or self.what_if else await self._compacted_at(index)
            # It is put back only once it is whole, so a failure cannot leave half a reading.
            copy = self._copies.pop(index.partition, None)
            if copy is None or not copy.leads_to(index, compacted):
                copy = _Copy(index, self.what_if)
            await copy.begin_from(self._database, index, compacted)
            copy.ledger.book(customer)
            logs = [log for log in index.logs(LIVE) if self._with_days or log.day is None]
            await copy.catch_up(index, logs)
            book = copy.ledger.priced(customer)
            found = book.totals() if self._with_days else _with_stored_trades(book, stored)
            differences = []
            if found != stored and not self.what_if:
                differences = unlike_stored(customer, found, stored)
            if not differences:
                self._copies[index.partition] = copy
            yield View(copy.ledger, index.commit, index.progress, (*differences, *index.warnings()))

    async def _compacted_at(self, index: LogIndex) -> dict[str, int]:
        """One that was written by the index's commit, and is still there, held at that commit."""
        stored = await read_compaction_commits(self._database, index.partition, index.owners)
        return {owner: made for owner, made in stored.items() if made < index.commit}


def _with_stored_trades(book: Book, stored: Totals) -> Totals:
    """Give a book that lacks its days their stored sums and gaps, and return its figures."""
    for scope, owed in stored.owed.items():
        book.sums.cents[scope] = stored.components[scope] - owed
    book.sums.reserve = stored.cts_reserve
    book.sums.gaps = {flag.gap: getattr(stored, name) for name, flag in FLAGS.items() if flag.gap}
    return replace(book.totals(), unsettled_days=stored.unsettled_days)


async def read_customer(database: Database, customer: str) -> View:
    """Return a customer's ledger once, to keep."""
    async with Ledgers(database).view(customer) as view:
        return view
