"""Which logs a partition has at one commit, and the other keys as they stood with them."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

from gridcredit.bus import partition_of
from gridcredit.errors import StateError
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import UnknownCustomer
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log, is_deleted
from gridcredit.store.layout._records import (
    DELETED,
    Progress,
    logged_texts_of,
    progress_of,
    rule_texts_of,
)
from gridcredit.store.logs._reader import LogReader
from gridcredit.tariff.rules import RuleBook


class LogIndex:
    """What one Redis transaction read of a partition."""

    def __init__(
        self, database: Database, partition: int, owners: Sequence[str], stored: Mapping[str, Any]
    ) -> None:
        self.partition = partition
        self.keys = database.keys(partition)
        self.owners = owners
        self.stored = stored
        """By key, what Redis answered."""
        self.meta: dict[bytes, bytes] = stored[self.keys.meta]
        database.check_format(self.meta.get(b"format"))
        self.commit = int(self.meta.get(b"commit", 0))
        self.claim = self.meta.get(b"owner", b"").decode()
        """The token of the last claim. A monitor claims again whenever Redis has lost writes."""
        self.states: dict[Log, bytes] = {
            Log.named(owner, name.decode()): state
            for owner in owners
            for name, state in stored[self.keys.logs(owner)].items()
        }
        self.reader = LogReader(database, partition, self.commit)

    @cached_property
    def progress(self) -> Progress:
        return progress_of(self.meta)

    @cached_property
    def rules(self) -> RuleBook:
        """The rules to begin a ledger with. The market's undated log has any later ones."""
        return rules_from_texts(rule_texts_of(self.meta))

    @cached_property
    def rules_in_force(self) -> RuleBook:
        """The rules that such a ledger comes to."""
        texts = logged_texts_of(self.meta)
        return self.rules if texts is None else rules_from_texts(texts)

    def logs(self, *states: bytes) -> list[Log]:
        """Return the logs that are in any of these states: `LIVE`, `ARCHIVED` or `DELETED`."""
        return [log for log, state in self.states.items() if state in states]

    def is_lost(self, customer: str, day: date) -> bool:
        """Tell whether some of a customer's events of a day may have been deleted for their age."""
        if is_deleted([log for log in self.logs(DELETED) if log.owner == customer], day):
            return True
        is_listed = any((log.owner, log.day) == (customer, day) for log in self.states)
        return not is_listed and day <= (self.progress.untraced_through or date.min)

    def warnings(self) -> list[str]:
        """Return a warning if this release would not price as the monitor did."""
        return unlike_rules(self.progress, self.rules_in_force)


def unlike_rules(progress: Progress, rules: RuleBook) -> list[str]:
    """Return a warning if some rules are not those that a partition was priced by."""
    if progress.rules == rules.fingerprint:
        return []
    return [
        f"the monitor priced by the rules {progress.rules}, and this release has "
        f"{rules.fingerprint}; run the same release of gridcredit as the monitor"
    ]


async def read_index(database: Database, partition: int, *also: str) -> LogIndex:
    """Return the index of every owner, with the totals and any hashes or outbox named `also`."""
    keys = database.keys(partition)
    while True:  # Until no customer has come or gone between the listing and the reading.
        with database.asking():
            listed = {*await database.redis.hkeys(keys.totals)}
            listed.update(await database.redis.hkeys(keys.owners))
        customers = sorted(map(bytes.decode, listed))
        index = await _read(database, partition, customers, keys.totals, keys.owners, *also)
        if {*index.stored[keys.totals], *index.stored[keys.owners]} == listed:
            return index


async def read_market_index(database: Database, partition: int = 0) -> LogIndex:
    """Return the index of the market's logs. Every partition has a copy of them."""
    return await _read(database, partition, [])


async def read_customer_index(database: Database, customer: str) -> tuple[LogIndex, bytes]:
    """Return the index of a customer and the market, and the customer's stored totals."""
    name = customer.encode(errors="replace")
    partition = partition_of(name, await count_partitions(database))
    index = await _read(database, partition, [name.decode()], totals_of=name)
    if (totals := index.stored[index.keys.totals]) is None:
        raise UnknownCustomer(customer)
    return index, totals


async def count_partitions(database: Database) -> int:
    """Return the number of partitions, or raise `StateError` if nothing is stored."""
    if count := await database.partitions():
        return count
    raise StateError(f"{database.name} holds no figures under the prefix {database.prefix!r}")


async def _read(
    database: Database,
    partition: int,
    customers: Sequence[str],
    *also: str,
    totals_of: bytes | None = None,
) -> LogIndex:
    keys, owners = database.keys(partition), [MARKET_OWNER, *customers]
    names = [keys.meta, *also, *map(keys.logs, owners)]
    together = database.redis.pipeline(transaction=True)
    for name in names:
        if name == keys.outbox:
            together.lrange(name, 0, -1)
        else:
            together.hgetall(name)
    if totals_of is not None:
        names.append(keys.totals)
        together.hget(keys.totals, totals_of)
    with database.asking():
        answers = await together.execute()
    return LogIndex(database, partition, owners, dict(zip(names, answers, strict=True)))
