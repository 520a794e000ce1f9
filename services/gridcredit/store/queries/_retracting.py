"""Find events among all that is stored, and try their retraction on a copy of the books."""

from collections.abc import AsyncIterator, Iterable
from datetime import date

from gridcredit.bus import owned_by
from gridcredit.errors import InputError, StateError
from gridcredit.events.corrections import too_old
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Ledger
from gridcredit.ledger.totals import Report
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log, is_deleted
from gridcredit.store.layout._records import ARCHIVED, DELETED, LIVE, Chunk
from gridcredit.store.logs._index import progress_of, read_together, rule_texts_of, standings_of
from gridcredit.store.logs._reader import events_in, read_logs, restore
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import partitions_for
from gridcredit.store.queries._status import Status
from gridcredit.whatif.retracting import Found, Plan, Search, Target, left_standing, take_back

_LOGS_AT_ONCE = 64


class _Shelves:
    """One partition's index of logs, as of one commit."""

    def __init__(
        self,
        database: Database,
        number: int,
        hashes: dict[str, dict[bytes, bytes]],
        owners: Iterable[str],
    ) -> None:
        keys = database.keys(number)
        self.number = number
        self.meta = hashes[keys.meta]
        self.progress = progress_of(self.meta)
        self.standings = standings_of(hashes[keys.standings])
        self.logs = {
            Log.named(owner, name.decode()): state
            for owner in owners
            for name, state in hashes[keys.logs(owner)].items()
        }
        self._database = database

    async def read(self, logs: list[Log]) -> AsyncIterator[dict[Log, list[Chunk]]]:
        commit = int(self.meta.get(b"commit", 0))
        for first in range(0, len(logs), _LOGS_AT_ONCE):
            starts = dict.fromkeys(logs[first : first + _LOGS_AT_ONCE], 0)
            yield await read_logs(self._database, self.number, starts, commit)

    def is_lost(self, customer: str, day: date) -> bool:
        its = [log for log in self.logs if log.owner == customer]
        if is_deleted([log for log in its if self.logs[log] == DELETED], day):
            return True
        is_traced = any(log.day == day for log in its)
        return not is_traced and day <= (self.progress.untraced_through or date.min)


async def plan_retraction(database: Database, search: Search) -> Plan:
    """Return what retracting would do, or raise `InputError` with the way out. Nothing is sent."""
    count, partitions = await database.partitions(), []
    if not count:
        raise StateError(f"{database.name} holds no figures under the prefix {database.prefix!r}")
    for number in await partitions_for(database, search.owner or None):
        hashes, _, owners = await read_together(database, number)
        partitions.append(shelves := _Shelves(database, number, hashes, owners))
        await _look_through(shelves, search)
    for entry in await read_set_aside(database):
        if entry.owner is not None and entry.event and search.wants(entry.owner, entry.event):
            target = Target(entry.owner, entry.event)
            search.add(Found(target, entry.type or "", entry.reason, entry.preview), entry.digest)
    plan = search.plan()
    for shelves in partitions:
        await _try(shelves, plan, count, anyway=search.anyway)
    return plan


async def _look_through(shelves: _Shelves, search: Search) -> None:
    """Only a message that has an id's bytes, or an escape, is worth parsing."""
    signs = [b"\\", *(id.encode(errors="replace") for id in search.ids)] if search.ids else [b""]
    kept = (log for log, state in shelves.logs.items() if state != DELETED)
    async for some in shelves.read([log for log in kept if search.owner in (None, log.owner)]):
        for log, chunks in some.items():
            messages = (message for chunk in chunks for message in chunk.messages)
            likely = [message for message in messages if any(it in message for it in signs)]
            for event, message in zip(events_in(log, Chunk(0, 0, likely)), likely, strict=True):
                search.see(event, message)


async def _try(shelves: _Shelves, plan: Plan, count: int, *, anyway: bool) -> None:
    """Do as the partition's monitor would, and add what moves to the plan."""
    owns = owned_by(shelves.number, count)
    targets = [it for it in plan.targets if it.owner == MARKET_OWNER or owns(it.owner)]
    logged = {each.target for each in plan.events if each.state == "counted"}
    owners = {target.owner for target in targets if target in logged}
    if not owners:
        return
    ledger = Ledger(rules_from_texts(rule_texts_of(shelves.meta)), owns)
    live = (log for log, state in shelves.logs.items() if state == LIVE)
    wanted = [log for log in live if MARKET_OWNER in owners or log.owner in (MARKET_OWNER, *owners)]
    async for some in shelves.read(wanted):
        restore(ledger, some.items())
    before = ledger.totals()
    plan.warnings += left_standing(ledger, targets)
    reopened = take_back(ledger, targets)
    if lost := [day for customer, day in reopened if shelves.is_lost(customer, day)]:
        if not anyway:
            raise InputError(f"{too_old(min(lost))}. `gridcredit retract --anyway` sends it")
        plan.warnings.append(
            f"the events of {min(lost)} are deleted, so these figures lack its positions, and the "
            "monitor will reject the retraction until `gridcredit rebuild --replace` applies it"
        )
    reopened |= {(MARKET_OWNER, day) for _, day in reopened}
    archived = (log for log, state in shelves.logs.items() if state == ARCHIVED)
    async for some in shelves.read([log for log in archived if (log.owner, log.day) in reopened]):
        restore(ledger, some.items())
    plan.compare(before, ledger.totals())
    its = (standing for name, standing in shelves.standings.items() if name in plan.changes)
    plan.calls += (standing.open_call for standing in its if standing.open_call)
    if Status(Report({}), [shelves.progress]).lacking_losers():
        plan.warnings.append(
            f"partition {shelves.number} lacks some of the beaten events from before its upgrade, "
            "so a fact that these events beat may not stand again; if so, send it again"
        )
