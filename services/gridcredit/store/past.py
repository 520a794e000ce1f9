"""Read back events that explain the past, from archived logs as well as live ones."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime

from gridcredit.errors import InputError
from gridcredit.events.accounts import Settlement
from gridcredit.events.corrections import Retraction
from gridcredit.explain.history import Entry, History, HistoryDeleted
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import Ledger
from gridcredit.ledger.market import Market
from gridcredit.store.connection import Database
from gridcredit.store.head import instant, logs_in, read_head
from gridcredit.store.keys import MARKET_OWNER, Log
from gridcredit.store.snapshot import events_in, read_logs, restore, rule_texts_of
from gridcredit.tariff.calendar import local_text
from gridcredit.whatif import PastDay


async def read_history(
    database: Database, customer: str, since: datetime, *, recorded: bool = False
) -> History:
    """Return a history from `since` on, or raise `HistoryDeleted` or `UnknownCustomer`."""
    head = await read_head(database, customer)

    async def entries_of(logs: Iterable[Log]) -> list[Entry]:
        found = await read_logs(database, head.partition, dict.fromkeys(logs, 0), head.commit)
        return [
            Entry(instant(chunk.recorded), event, chunk.commit)
            if recorded
            else Entry(event.time, event)
            for log, chunks in found.items()
            for chunk in chunks
            for event in events_in(log, chunk)
        ]

    entries = await entries_of(log for log in head.logs if log.day is None)
    settled = _when_settled(entries)
    own = {log: is_live for log, is_live in head.logs.items() if log.owner == customer}
    kept, forgotten = {log.day for log in own}, head.progress.forgotten_through or date.min
    lost = [at for day, at in settled.items() if day <= forgotten and day not in kept]
    if lost and since < max(lost):
        raise HistoryDeleted(
            f"events of the days through {forgotten} have been deleted for their age, and "
            f"{customer} had not had them all settled by {local_text(since)}; start at "
            f"{local_text(max(lost))} or later, or explain from event files"
        )
    # An archived day is settled, and from that moment on its positions are 0.
    later = {day for day, at in settled.items() if at > since}
    days = {log.day for log, live in own.items() if log.day and (live or log.day in later)}
    entries += await entries_of(log for log in head.logs if log.day in days)
    return History(customer, head.rules, entries, recorded, head.totals, head.warnings())


def _when_settled(entries: Sequence[Entry]) -> dict[date, datetime]:
    """Return, for each day, when the last of its scopes was first settled."""
    first: dict[tuple[date, str], datetime] = {}
    retracted = {event.event for _, event, _ in entries if isinstance(event, Retraction)}
    for at, event, _ in entries:
        if isinstance(event, Settlement) and event.id not in retracted:
            first[event.day, event.scope] = min(at, first.get((event.day, event.scope), at))
    return {day: at for (day, _), at in sorted(first.items(), key=lambda item: item[1])}


async def read_past_day(database: Database, day: date) -> PastDay:
    """Return the spreads of a day whose prices are still stored."""
    market = await read_market(database, day)
    if day not in market.days:
        raise InputError(f"{database.name} holds no prices for {day}")
    return PastDay.of(day, market)


async def read_market(database: Database, day: date | None) -> Market:
    """Return the market's prices of one day, or with `None` the facts that belong to no day."""
    keys, together = database.keys(0), database.redis.pipeline(transaction=True)
    together.hgetall(keys.meta).hgetall(keys.logs(MARKET_OWNER))
    with database.asking():
        meta, index = await together.execute()
    database.check_format(meta.get(b"format"))
    logs = {log: 0 for log in logs_in(MARKET_OWNER, index) if log.day == day}
    ledger = Ledger(rules_from_texts(rule_texts_of(meta)))
    restore(ledger, (await read_logs(database, 0, logs, int(meta.get(b"commit", 0)))).items())
    return ledger.market
