"""Compare the stored figures with those that the stored facts give, and with the log's."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gridcredit.bus import owned_by
from gridcredit.errors import StateError
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.totals import differences
from gridcredit.library._log import OpenLog
from gridcredit.library._stored_log import StoredLog
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import position_field, position_named
from gridcredit.store.logs._reader import restore
from gridcredit.store.logs._snapshot import Snapshot, read_snapshot
from gridcredit.tariff.money import format_cents


class Drift(NamedTuple):
    """A figure that is not what the facts give. `None` stands for one that is absent."""

    customer: str
    figure: str
    stored: object
    recomputed: object


@dataclass
class Verdict:
    """What was checked, and what was found."""

    customers: int = 0
    events: int = 0
    drift: list[Drift] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """What kept a partition from being checked, or shows that it is not whole."""
    log_drift: list[Drift] | None = None
    """What the log gives otherwise, if it was read. A count has a partition as its `customer`."""


async def verify(database: Database, open_log: OpenLog | None = None) -> Verdict:
    """Check each partition as of one commit, and with `open_log` against the log up to there.

    Monitors may go on running.
    """
    verdict, partitions = Verdict(), await database.partitions()
    if not partitions:
        verdict.faults.append(f"{database.name} has no state under {database.prefix!r}")
    log = StoredLog(open_log) if open_log else None
    log_drift: list[Drift] = []
    for number in range(partitions):
        try:
            snapshot = await read_snapshot(database, number)
            _check(snapshot, Ledger(snapshot.rules(), owned_by(number, partitions)), verdict)
            if fault := snapshot.damage() or _other_fault(snapshot):
                verdict.faults.append(f"partition {number}: {fault}")
            if log:
                log_drift += await _against_the_log(log, number, partitions, snapshot)
        except StateError as error:
            verdict.faults.append(f"partition {number}: {error}")
    verdict.log_drift = log_drift if log else None
    return verdict


async def _against_the_log(
    log: StoredLog, partition: int, partitions: int, snapshot: Snapshot
) -> list[Drift]:
    progress = snapshot.progress
    if progress.reread or progress.backfill:
        raise StateError("it cannot be compared with the log while old days are being read again")
    found = await log.report(partition, snapshot)
    owns = owned_by(partition, partitions)
    totals = {name: its for name, its in found.customers.items() if owns(name)}
    held = progress.signals.uncounted.get("held")
    counts = (
        ("rejected", progress.rejected, found.rejected),
        ("late", progress.late - progress.late_retracted, found.late),
        ("held", held.count if held else 0, found.held),
    )
    return [
        *_drift_of_totals(snapshot, totals),
        *(Drift(f"partition {partition}", *count) for count in counts if count[1] != count[2]),
    ]


def _other_fault(snapshot: Snapshot) -> str | None:
    if not snapshot.commit:
        return "no monitor has written it"
    if snapshot.rules_in_force(snapshot.rules()).fingerprint != snapshot.progress.rules:
        return "it was priced by a release with other rules; a monitor of this one will reprice it"
    return None


def _check(snapshot: Snapshot, ledger: Ledger, verdict: Verdict) -> None:
    restore(ledger, snapshot.live.items())
    amounts = {position_field(position): position.cents for position in ledger.reprice()}
    totals = ledger.totals()
    verdict.customers += len(totals)
    verdict.events += sum(snapshot.sizes().values())
    verdict.drift += _drift_of_totals(snapshot, totals)
    for key, *cents in _differences(snapshot.positions, amounts):
        verdict.drift.append(Drift(*position_named(key), *(format_cents(n or 0) for n in cents)))


def _drift_of_totals(snapshot: Snapshot, totals: Mapping[str, Totals]) -> Iterator[Drift]:
    for name in sorted(totals.keys() | snapshot.totals.keys()):
        fresh, stored = totals.get(name), _readable(snapshot.totals.get(name, ""))
        if fresh and stored:
            yield from (Drift(name, it, old, new) for it, new, old in differences(fresh, stored))
        else:
            both = (its and format_cents(its.operating_requirement) for its in (stored, fresh))
            yield Drift(name, "operating_requirement", *both)


def _readable(entry: str) -> Totals | None:
    try:
        return Totals.from_json(json.loads(entry))
    except (ValueError, AttributeError):
        return None


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) != new.get(key):
            yield key, old.get(key), new.get(key)
