"""Where one customer stands at one commit: its figures, and which logs hold its events."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from gridcredit.bus import partition_of
from gridcredit.errors import StateError
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Totals, UnknownCustomer
from gridcredit.store.connection import Database
from gridcredit.store.keys import MARKET_OWNER, Log
from gridcredit.store.records import DELETED, LIVE, Progress
from gridcredit.store.snapshot import progress_of, rule_texts_of
from gridcredit.tariff.rules import RuleBook


@dataclass(frozen=True)
class CustomerHead:
    """What one transaction read."""

    partition: int
    owner: bytes
    """The token of the last claim. A monitor claims again whenever Redis has lost writes."""
    commit: int
    progress: Progress
    rules: RuleBook
    totals: Totals
    logs: Mapping[Log, bool]
    """The market's logs and the customer's, and whether each is live."""

    def warnings(self) -> list[str]:
        """Return a warning if this release would not price as the monitor did."""
        return unlike_rules(self.progress, self.rules)


def unlike_rules(progress: Progress, rules: RuleBook) -> list[str]:
    """Return a warning if some rules are not those that a partition was priced by."""
    if progress.rules == rules.fingerprint:
        return []
    return [
        f"the monitor priced by the rules {progress.rules}, and this release has "
        f"{rules.fingerprint}; run the same release of gridcredit as the monitor"
    ]


def instant(milliseconds: int) -> datetime:
    """Return a stored time."""
    return datetime.fromtimestamp(0, UTC) + timedelta(milliseconds=milliseconds)


def logs_in(owner: str, index: Mapping[bytes, bytes]) -> dict[Log, bool]:
    """Return the logs in an owner's index, and whether each is live."""
    kept = (it for it in index.items() if it[1] != DELETED)
    return {Log.named(owner, name.decode()): state == LIVE for name, state in kept}


async def read_head(database: Database, customer: str) -> CustomerHead:
    """Return a customer's head, or raise `UnknownCustomer`."""
    partitions = await database.partitions()
    if not partitions:
        raise StateError(f"{database.name} holds no figures under the prefix {database.prefix!r}")
    name = customer.encode(errors="replace")
    partition = partition_of(name, partitions)
    keys = database.keys(partition)
    together = database.redis.pipeline(transaction=True)
    together.hgetall(keys.meta).hget(keys.totals, name).hgetall(keys.logs(MARKET_OWNER))
    together.hgetall(keys.logs(name.decode()))
    with database.asking():
        meta, totals, of_market, its_own = await together.execute()
    database.check_format(meta.get(b"format"))
    if totals is None:
        raise UnknownCustomer(customer)
    return CustomerHead(
        partition=partition,
        owner=meta.get(b"owner", b""),
        commit=int(meta.get(b"commit", 0)),
        progress=progress_of(meta),
        rules=rules_from_texts(rule_texts_of(meta)),
        totals=Totals.from_json(json.loads(totals)),
        logs=logs_in(MARKET_OWNER, of_market) | logs_in(customer, its_own),
    )
