"""Find events among all that is stored, and try their retraction on a copy of the books."""

from collections.abc import Sequence

from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import ACCEPTED, Arrival, Verdict, classify
from gridcredit.bus import owned_by
from gridcredit.events import Event
from gridcredit.events.release import digest_of
from gridcredit.ledger import Ledger
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.totals import Report
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import ARCHIVED, LIVE, standings_of
from gridcredit.store.logs._index import LogIndex, count_partitions, read_index
from gridcredit.store.logs._reader import events_with_ids
from gridcredit.store.queries._aside import read_set_aside
from gridcredit.store.queries._board import partitions_for
from gridcredit.store.queries._status import Status
from gridcredit.whatif.retracting import Found, Plan, Search, Target, left_standing, take_back

_Unread = Sequence[tuple[Event, bytes, Arrival]]


async def plan_retraction(database: Database, search: Search, unread: _Unread = ()) -> Plan:
    """Return what retracting would do once `unread` is read, or raise `InputError`."""
    count, indexes, found_in = await count_partitions(database), [], set[Log]()
    for number in await partitions_for(database, search.owner or None):
        indexes.append(await read_index(database, number, database.keys(number).standings))
        found_in |= await _look_through(indexes[-1], search)
    for entry in await read_set_aside(database):
        if entry.owner is not None and entry.event and search.wants(entry.owner, entry.event):
            target = Target(entry.owner, entry.event)
            search.add(Found(target, entry.type or "", entry.reason, entry.preview), entry.digest)
    empty = Ledger(indexes[0].rules)
    for event, message, arrival in unread:
        found = classify(empty, event, message, arrival)
        if found is ACCEPTED:
            search.see(event, message)
        elif found.verdict is Verdict.HOLD and search.wants(owner_of(event), event.id):
            search.add(Found.of(event, message, "held"), digest_of(message))
    plan = search.plan()
    for index in indexes:
        await _try(index, plan, count, found_in, unread)
    return plan


async def _look_through(index: LogIndex, search: Search) -> set[Log]:
    """Return the logs that hold any of the events."""
    logs = [log for log in index.logs(LIVE, ARCHIVED) if search.owner in (None, log.owner)]
    found_in = set()
    async for log, chunks in index.reader.chunks(logs):
        for event, message in events_with_ids(log, chunks, search.ids, retractions=True):
            search.see(event, message)
            found_in.add(log)
    return found_in


async def _try(
    index: LogIndex, plan: Plan, count: int, found_in: set[Log], unread: _Unread
) -> None:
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
    admission = Admission(ledger)
    for event, message, arrival in unread:
        owner = owner_of(event)
        if owner == MARKET_OWNER or (owns(owner) and {owner, MARKET_OWNER} & owners):
            admission.receive(event, message, Arrival(ledger.market.closed, arrival.appended))
    before = ledger.totals()
    plan.warnings += left_standing(ledger, targets)
    reopened = take_back(ledger, targets)
    if lost := [day for customer, day in reopened if index.is_lost(customer, day)]:
        plan.warnings.append(
            f"Redis has deleted the events of {min(lost)}, so these figures lack that day's "
            "positions; the monitor will read them from the topics, and add them"
        )
    reopened |= {(log.owner, log.day) for log in found_in if log.owner and log.day}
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
