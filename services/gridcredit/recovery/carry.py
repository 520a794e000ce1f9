"""Carry over what Redis knows and the topics do not: timers, past figures, and deliveries."""

from base64 import b64decode
from collections.abc import Sequence

from gridcredit.admission._refusals import read_refusal_letters
from gridcredit.bus import Bus, Outgoing, TopicPartition, partition_of
from gridcredit.notifier.record import Progress as Delivered
from gridcredit.notifier.record import Record, digest_of, place_name
from gridcredit.recovery.transfer import Announcement
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.layout._records import standings_of
from gridcredit.store.queries._board import read_progress
from gridcredit.store.queries._statements import Closed, read_closed_days
from gridcredit.store.queries._streams import stream_pages
from gridcredit.watch._health import combined
from gridcredit.watch._state import AlertAndCallState

_PAGE = 1000


async def carry_refusals(source: Bus, target: Bus) -> None:
    """Copy the only dead letters that do not follow from the other topics."""
    for letter in await read_refusal_letters(source, range(source.partitions)):
        home = partition_of(b64decode(letter.key_base64 or ""), target.partitions)
        await target.send([Outgoing(letter.topic, None, letter.model_dump_json().encode(), home)])


async def carry_standings(source: Database, target: Database) -> None:
    """Copy each customer's standing and past figures to its new partition."""
    written = await read_progress(target)
    for number in range(await source.partitions()):
        old = source.keys(number)
        with source.asking():
            standings = await source.redis.hgetall(old.standings)
            names = {*standings, *await source.redis.hkeys(old.totals)}
        for name in names if number == 0 else names - {MARKET_OWNER.encode()}:
            home = partition_of(name, len(written)) if name else 0
            new, progress = target.keys(home), written[home]
            if name in standings:
                with target.asking():
                    await target.redis.hset(new.standings, name, standings[name])
            streams = old.history(name.decode()), new.history(name.decode())
            await _copy_stream(source, target, *streams, progress.recorded if progress else 0)


async def carry_statements(source: Database, target: Database) -> None:
    """Copy the closing statements. A new partition's has the doubts of all that it draws on."""
    old, count = range(await source.partitions()), await target.partitions()
    kept = [await read_closed_days(source, number) for number in old]
    for day in sorted({day for days in kept for day in days}):
        pipeline = target.redis.pipeline(transaction=False)
        for number in old:
            with source.asking():
                entries = await source.redis.hgetall(source.keys(number).statement(day))
            for name, entry in entries.items():
                pipeline.hset(target.keys(partition_of(name, count)).statement(day), name, entry)
        for number in range(count):
            drawn_on = [kept[number]] if len(old) == count else kept
            if closed := _merged([days.get(day) for days in drawn_on]):
                pipeline.hset(target.keys(number).statements, str(day), closed.model_dump_json())
        with target.asking():
            await pipeline.execute()


def _merged(each: Sequence[Closed | None]) -> Closed | None:
    if not (found := [it for it in each if it]):
        return None
    lags = [it.lag for it in found]
    update = {
        "lag": None if None in lags else sum(filter(None, lags)),
        "lacks_some": any(it is None or it.lacks_some for it in each),
    }
    return min(found, key=lambda it: it.recorded).model_copy(update=update)


async def carry_troubles(source: Database, target: Database) -> None:
    """Tell each partition which of its customers one alert of the market's speaks for.

    Otherwise the first to be reviewed would seem alone in their trouble, and be alerted singly.
    """
    everyone = combined(its.signals for its in await read_progress(source) if its)
    for number, progress in enumerate(await read_progress(target)):
        assert progress is not None
        keys = target.keys(number)
        with target.asking():
            standings = standings_of(await target.redis.hgetall(keys.standings))
            standings.pop(MARKET_OWNER, None)
            for kind, trouble in everyone.troubles.items():
                names = [name for name, its in standings.items() if _has(its, kind)]
                if names:
                    named = [name for name in trouble.names if name in names]
                    update = {"customers": len(names), "names": named}
                    progress.signals.troubles[kind] = trouble.model_copy(update=update)
            await target.redis.hset(keys.meta, "progress", progress.model_dump_json())


def _has(standing: AlertAndCallState, kind: str) -> bool:
    return kind in standing.alerts or f"begun:{kind}" in standing.since


async def _copy_stream(source: Database, target: Database, old: str, new: str, until: int) -> None:
    """A later entry than `until` would keep a monitor from adding its own."""
    async for entries in stream_pages(source, old, "-", until, _PAGE):
        pipeline = target.redis.pipeline(transaction=False)
        for id, fields in entries:
            pipeline.xadd(new, fields, id)
        with target.asking():
            await pipeline.execute()


async def carry_deliveries(
    source: Database, target: Database, announced: Sequence[Announcement]
) -> None:
    """Have each receiver get what it has not had, and nothing that it has."""
    for record in await Record.every(source):
        moved = _readdressed(await record.progress(), announced)
        await Record(target, record.receiver).take_over(moved)


def _readdressed(old: Delivered, announced: Sequence[Announcement]) -> Delivered:
    """Where partitions merge, a message that was dealt with can follow one that was not."""
    new, behind = Delivered(told=old.told, sent=set(old.sent)), set[TopicPartition]()
    for source, target, body in announced:
        if (cause := old.aside.get(str(source))) is not None:
            new.aside[str(target)] = cause
            if str(source) in old.resend:
                new.resend.add(str(target))
        if source.offset >= old.offsets.get(place_name(source.place), 0):
            behind.add(target.place)
        elif target.place not in behind:
            new.offsets[place_name(target.place)] = target.offset + 1
        elif cause is None:
            new.sent.add(digest_of(body))
    return new
