"""Earlier ways to read the index of a partition's logs, on top of `LogIndex`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from gridcredit.ledger import Totals
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import ARCHIVED, DELETED, LIVE, Progress
from gridcredit.store.logs._index import read_customer_index, read_index, unlike_rules
from gridcredit.tariff.rules import RuleBook


@dataclass(frozen=True)
class CustomerHead:
    """Where one customer stands at one commit."""

    partition: int
    owner: bytes
    commit: int
    progress: Progress
    rules: RuleBook
    totals: Totals
    logs: Mapping[Log, bool]

    def warnings(self) -> list[str]:
        return unlike_rules(self.progress, self.rules)


async def read_head(database: Database, customer: str) -> CustomerHead:
    index, entry = await read_customer_index(database, customer)
    logs = {log: index.states[log] == LIVE for log in index.logs(LIVE, ARCHIVED)}
    totals, claim = Totals.from_json(json.loads(entry)), index.claim.encode()
    return CustomerHead(
        index.partition, claim, index.commit, index.progress, index.rules_in_force, totals, logs
    )


def logs_in(owner: str, index: Mapping[bytes, bytes]) -> dict[Log, bool]:
    kept = (it for it in index.items() if it[1] != DELETED)
    return {Log.named(owner, name.decode()): state == LIVE for name, state in kept}


async def read_together(
    database: Database, partition: int, *, positions: bool = True, lasting: bool = True
) -> tuple[dict[str, dict[bytes, bytes]], list[bytes], list[str]]:
    keys = database.keys(partition)
    also = [keys.outbox, keys.standings, keys.aside, keys.pending]
    if positions:
        also.append(keys.positions)
    if lasting:
        also += keys.releases, keys.statements
    index = await read_index(database, partition, *also)
    hashes = dict(index.stored)
    outbox = hashes.pop(keys.outbox)
    return hashes, outbox, list(index.owners)
