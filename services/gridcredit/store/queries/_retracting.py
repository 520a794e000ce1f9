"""Find events among all that is stored, and try their retraction on a copy of the books."""

from gridcredit.bus import owned_by
from gridcredit.errors import InputError
from gridcredit.events.corrections import too_old
from gridcredit.ledger import Ledger
from gridcredit.ledger.totals import Report
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.layout._records import ARCHIVED, LIVE, Chunk, standings_of
from gridcredit.store.logs._index import LogIndex, count_partitions, read_index
from gridcredit.store.logs._reader import events_in
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import partitions_for
from gridcredit.store.queries._status import Status
from gridcredit.whatif.retracting import Found, Plan, Search, Target, left_standing, take_back


async def plan_retraction(database: Database, search: Search) -> Plan:
    """Return what retracting would do, or raise `InputError` with the way out. Nothing is sent."""
    count, indexes = await count_partitions(database), []
    for number in await partitions_for(database, search.owner or None):
        indexes.append(await read_index(database, number, database.keys(number).standings))
        await _look_through(indexes[-1], search)
    for entry in await read_set_aside(database):
        if entry.owner is not None and entry.event and search.wants(entry.owner, entry.event):
            target = Target(entry.owner, entry.event)
            search.add(Found(target, entry.type or "", entry.reason, entry.preview), entry.digest)
    plan = search.plan()
    for index in indexes:
        await _try(index, plan, count, anyway=search.anyway)
    return plan


async def _look_through(index: LogIndex, search: Search) -> None:
    """Only a message that has an id's bytes, or an escape, is worth parsing."""
    signs = [b"\\", *(id.encode(errors="replace") for id in search.ids)] if search.ids else [b""]
    logs = [log for log in index.logs(LIVE, ARCHIVED) if search.owner in (None, log.owner)]
    async for log, chunks in index.reader.chunks(logs):
        messages = (message for chunk in chunks for message in chunk.messages)
        likely = [message for message in messages if any(it in message for it in signs)]
        for event, message in zip(events_in(log, Chunk(0, 0, likely)), likely, strict=True):
            search.see(event, message)


async def _try(index: LogIndex, plan: Plan, count: int, *, anyway: bool) -> None:
    """Do as the partition's monitor would, and add what moves to the plan."""
    owns = owned_by(index.partition, count)
    targets = [it for it in plan.targets if it.owner == MARKET_OWNER or owns(it.owner)]
    logged = {each.target for each in plan.events if each.state == "counted"}
    owners = {target.owner for target in targets if target in logged}
    if not owners:
        return
    ledger, logs = Ledger(index.rules, owns), index.logs(LIVE)
    if MARKET_OWNER not in owners:
        logs = [log for log in logs if log.owner in (MARKET_OWNER, *owners)]
    await index.reader.load(ledger, logs)
    before = ledger.totals()
    plan.warnings += left_standing(ledger, targets)
    reopened = take_back(ledger, targets)
    if lost := [day for customer, day in reopened if index.is_lost(customer, day)]:
        if not anyway:
            raise InputError(f"{too_old(min(lost))}. `gridcredit retract --anyway` sends it")
        plan.warnings.append(
            f"the events of {min(lost)} are deleted, so these figures lack its positions, and the "
            "monitor will reject the retraction until `gridcredit rebuild --replace` applies it"
        )
    reopened |= {(MARKET_OWNER, day) for _, day in reopened}
    archived = [log for log in index.logs(ARCHIVED) if (log.owner, log.day) in reopened]
    await index.reader.load(ledger, archived)
    plan.compare(before, ledger.totals())
    for name, state in standings_of(index.stored[index.keys.standings]).items():
        if name in plan.changes and state.open_call:
            plan.calls.append(state.open_call)
    if Status(Report({}), [index.progress]).lacking_losers():
        plan.warnings.append(
            f"partition {index.partition} lacks some of the beaten events from before its upgrade, "
            "so a fact that these events beat may not stand again; if so, send it again"
        )
