"""Where one customer stands at one commit: its figures, and which logs hold its events."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from gridcredit.bus import partition_of
from gridcredit.errors import StateError
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Totals, UnknownCustomer
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import DELETED, LIVE, Progress
from gridcredit.tariff.rules import RuleBook
from gridcredit.watch._state import AlertAndCallState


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


def progress_of(meta: Mapping[bytes, bytes]) -> Progress:
    """Return the progress in a partition's `meta` hash."""
    return Progress.model_validate_json(meta.get(b"progress", b"{}"))


def rule_texts_of(meta: Mapping[bytes, bytes]) -> tuple[str, ...]:
    """Return the user's rule files in a partition's `meta` hash."""
    return tuple(json.loads(meta.get(b"rules", b"[]")))


def standings_of(stored: Mapping[bytes, bytes]) -> dict[str, AlertAndCallState]:
    """Return the contents of a partition's `standings` hash."""
    return {
        name.decode(): AlertAndCallState.model_validate_json(text) for name, text in stored.items()
    }


async def read_together(
    database: Database, partition: int, *, positions: bool = True, lasting: bool = True
) -> tuple[dict[str, dict[bytes, bytes]], list[bytes], list[str]]:
    """Return, as of one commit, a partition's hashes by key, its outbox, and its logs' owners.

    The `lasting` hashes are those that only ever grow.
    """
    keys, redis = database.keys(partition), database.redis
    with database.asking():
        while True:
            named = {*await redis.hkeys(keys.totals), *await redis.hkeys(keys.owners)}
            owners = [MARKET_OWNER, *sorted(map(bytes.decode, named))]
            names = [keys.meta, keys.totals, keys.standings, *[keys.positions] * positions]
            names += (
                keys.aside,
                keys.owners,
                keys.pending,
                *[keys.releases, keys.statements] * lasting,
            )
            names += map(keys.logs, owners)
            together = redis.pipeline(transaction=True).lrange(keys.outbox, 0, -1)
            for name in names:
                together.hgetall(name)
            outbox, *found = await together.execute()
            hashes = dict(zip(names, found, strict=True))
            if {*hashes[keys.totals], *hashes[keys.owners]} == named:
                database.check_format(hashes[keys.meta].get(b"format"))
                return hashes, outbox, owners
