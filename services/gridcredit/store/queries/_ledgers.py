"""Customers' ledgers, worked out again from their logs, without claiming anything."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Mapping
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
from gridcredit.store.layout._records import Progress, instant
from gridcredit.store.logs._compacted import read_compacted, read_compaction_commits
from gridcredit.store.logs._index import CustomerHead, read_head
from gridcredit.store.logs._reader import read_logs, restore
from gridcredit.store.queries._status import STALE_AFTER_SECONDS
from gridcredit.tariff.calendar import local_text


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
        if blockage := self.progress.signals.blockage(now):
            return [blockage]
        return ["a monitor is still catching up"] if self.progress.lag is None else []


class _Copy:
    """One partition's market, and the books of those of its customers that were asked for."""

    def __init__(self, head: CustomerHead) -> None:
        self.ledger = Ledger(head.rules, lambda _: False)
        self.read: dict[str, dict[Log, int]] = defaultdict(dict)
        """By owner, how many chunks of each log the ledger has had."""
        self.commits: dict[str, int] = {}
        """By owner, the commit that its logs were last read at."""
        self.folds: dict[str, int] = {}
        """By owner, the `made` of the fold that the ledger stands on."""
        self._basis = head.owner, head.rules.fingerprint
        self._begun = head.commit

    def leads_to(self, head: CustomerHead, customer: str) -> bool:
        """Tell whether all that has happened since the last reading is that logs have grown."""
        read = (*self.read[MARKET_OWNER], *self.read[customer])
        return (
            self._basis == (head.owner, head.rules.fingerprint)
            and self.commits.get(MARKET_OWNER, 0) <= head.commit
            and all(head.logs.get(log) for log in read)
        )

    def is_older_than(self, folds: Mapping[str, int]) -> bool:
        """Tell whether it may hold facts that a monitor has folded since."""
        return any(made >= self._begun for made in folds.values())

    async def follow_folds(
        self, database: Database, head: CustomerHead, folds: Mapping[str, int]
    ) -> None:
        """Begin each owner's facts from its fold. Leave any fold that is not among these."""
        for log in [log for log in head.logs if log.day is None]:
            owner, made = log.owner, folds.get(log.owner)
            if self.folds.get(owner, made) != made:
                carry(self.ledger, owner, Carried())
                del self.folds[owner], self.read[owner][log], self.commits[owner]
            elif made is not None and log not in self.read[owner]:
                fold = await read_compacted(database, head.partition, log, head.rules)
                if fold and fold.head.made == made:
                    fold.load(self.ledger, log)
                    self.folds[owner], self.read[owner][log] = made, fold.head.chunks

    async def catch_up(self, database: Database, head: CustomerHead, customer: str) -> None:
        starts = {
            log: self.read[log.owner].get(log, 0)
            for log, is_live in head.logs.items()
            if is_live and self.commits.get(log.owner) != head.commit
        }
        chunks = await read_logs(database, head.partition, starts, head.commit)
        self.ledger.book(customer)
        restore(self.ledger, chunks.items())
        for log, new in chunks.items():
            self.read[log.owner][log] = starts[log] + len(new)
        self.commits[MARKET_OWNER] = self.commits[customer] = head.commit


class Ledgers:
    """A cache that reads only what is new. It begins afresh whenever a day is archived."""

    def __init__(self, database: Database, *, with_days: bool = True) -> None:
        """Without the market days, a book has its stored sums in place of bids and prices."""
        self._database = database
        self._with_days = with_days
        self._copies: dict[int, _Copy] = {}
        self._lock = asyncio.Lock()

    @asynccontextmanager
    async def view(self, customer: str, *, whole: bool = True) -> AsyncIterator[View]:
        """Yield a customer as of the latest commit, or raise `UnknownCustomer`.

        The ledger holds still until the block ends, and other views wait. Only read it.
        Unless it is `whole`, it gives the same figures today and later, but may lack old facts.
        """
        async with self._lock:
            head = await read_head(self._database, customer)
            if not self._with_days:
                head = replace(
                    head, logs={it: is_live for it, is_live in head.logs.items() if not it.day}
                )
            folds = {} if whole else await self._folds_at(head, customer)
            # It is put back only once it is whole, so a failure cannot leave half a reading.
            copy = self._copies.pop(head.partition, None)
            if copy is None or not copy.leads_to(head, customer) or copy.is_older_than(folds):
                copy = _Copy(head)
            await copy.follow_folds(self._database, head, folds)
            await copy.catch_up(self._database, head, customer)
            book = copy.ledger.priced(customer)
            found = book.totals() if self._with_days else _with_stored_trades(book, head.totals)
            differences = (
                unlike_stored(customer, found, head.totals) if found != head.totals else []
            )
            if not differences:
                self._copies[head.partition] = copy
            yield View(copy.ledger, head.commit, head.progress, (*differences, *head.warnings()))

    async def _folds_at(self, head: CustomerHead, customer: str) -> dict[str, int]:
        """One that was written by the head's commit, and is still there, held at that commit."""
        stored = await read_compaction_commits(
            self._database, head.partition, (MARKET_OWNER, customer)
        )
        return {owner: made for owner, made in stored.items() if made < head.commit}


def _with_stored_trades(book: Book, stored: Totals) -> Totals:
    """Give a book that lacks its days their stored sums and gaps, and return its figures."""
    for scope, owed in stored.owed.items():
        book.sums.cents[scope] = stored.components[scope] - owed
    book.sums.gaps = {flag.gap: getattr(stored, name) for name, flag in FLAGS.items() if flag.gap}
    return replace(book.totals(), unsettled_days=stored.unsettled_days)


async def read_customer(database: Database, customer: str) -> View:
    """Return a customer's ledger once, to keep."""
    async with Ledgers(database).view(customer) as view:
        return view
