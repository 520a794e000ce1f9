"""Price a stored book by other rules, beside its own figures."""

import json
from typing import NamedTuple

from gridcredit.bus import owned_by
from gridcredit.errors import StateError
from gridcredit.ledger import Ledger, Totals
from gridcredit.store.connecting._connection import Database
from gridcredit.store.logs._reader import restore
from gridcredit.store.logs._snapshot import read_snapshot
from gridcredit.tariff.rules import RuleBook


class RuleTrial(NamedTuple):
    """A customer's two sets of figures are of the same commit."""

    rules: RuleBook
    today: dict[str, Totals]
    what_if: dict[str, Totals]


async def try_rules(database: Database, rules: RuleBook) -> RuleTrial:
    """Price one partition at a time. It only reads."""
    trial, partitions = RuleTrial(rules, {}, {}), await database.partitions()
    for number in range(partitions):
        snapshot = await read_snapshot(database, number)
        ledger = Ledger(rules, owned_by(number, partitions))
        restore(ledger, snapshot.live.items())
        totals = ledger.totals()
        if snapshot.damage() or totals.keys() != snapshot.totals.keys():
            raise StateError(f"partition {number} is not whole; `gridcredit verify` says how")
        trial.what_if.update(totals)
        for name, entry in snapshot.totals.items():
            trial.today[name] = Totals.from_json(json.loads(entry))
    return trial
