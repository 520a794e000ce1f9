"""Move a book to other topics and another Redis, with its calls, and prove that it is the same.

Until that is proved the target is barred to monitors and notifiers, and from then on the source
is. So at no moment can both send a call.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from gridcredit.bus import Bounds, DurableBus, TopicPartition
from gridcredit.errors import StateError
from gridcredit.events.outputs import Alert
from gridcredit.ledger.totals import Report
from gridcredit.monitor._start import with_the_books_rules
from gridcredit.monitor.options import MonitorOptions
from gridcredit.notifier.record import Record
from gridcredit.recovery.carry import (
    carry_deliveries,
    carry_refusals,
    carry_standings,
    carry_statements,
    carry_troubles,
)
from gridcredit.recovery.rebuild import catch_up, refuse_if_cut
from gridcredit.recovery.transfer import kept_places, transfer
from gridcredit.recovery.vacate import refuse_if_written
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings
from gridcredit.store._short_log import refuse_short_log
from gridcredit.store._statement_log import publish_statements
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._records import unpack_outgoing
from gridcredit.store.queries._status import read_status
from gridcredit.store.writer import Writer

_NAMED = 3


@dataclass(frozen=True)
class Site:
    """Where a book is kept."""

    settings: Settings
    bus: DurableBus
    database: Database

    @property
    def name(self) -> str:
        if self.settings.data is not None:
            return str(self.settings.data.resolve())
        return f"{self.bus.prefix}.* on Kafka at {self.settings.kafka.servers}"

    async def bounds(self) -> dict[TopicPartition, Bounds]:
        return await self.bus.bounds(kept_places(self.bus.partitions))

    async def has_moved_to(self, target: "Site") -> bool:
        """Raise `StateError` if it has moved elsewhere."""
        if self.settings.data is not None:
            folder = Folder(self.settings.data)
            if folder.book().moved_to == target.name:
                return True
            folder.refuse_if_moved()
        elif await self.database.barred() == _moved_to(target):
            return True
        await self.database.refuse_if_barred()
        return False

    async def mark(self, moved_to: "Site | None") -> None:
        if self.settings.data is None:
            await self.database.bar(_moved_to(moved_to) if moved_to else None)
        else:
            folder = Folder(self.settings.data)
            folder.save(folder.book().model_copy(update={"moved_to": moved_to and moved_to.name}))


class Moved(NamedTuple):
    """What the target now holds."""

    messages: int
    report: Report
    compared: bool
    """False if the source's partition count had changed, so that it has no figures to compare."""


async def move(
    source: Site,
    target: Site,
    options: MonitorOptions,
    advance: Callable[[float], None] = lambda _: None,
) -> Moved:
    """Run it again after any failure. The source's rule files win over those of `options`."""
    under_way = f"a move from {source.name} is not finished; run it again"
    resumes = await target.database.barred() == under_way
    if await source.has_moved_to(target):
        if not resumes:
            raise StateError(f"the book in {source.name} has moved to {target.name} already")
        await source.mark(None)
    if not resumes and await _holds_anything(target):
        raise StateError(f"{target.name} is in use already; move to a new prefix or folder")
    await _refuse_if_running(source)
    await refuse_short_log(source.bus, source.database)
    needed = {at: it for at, it in (await source.bounds()).items() if at[0] != Alert.topic}
    refuse_if_cut(source.bus.prefix, needed, "move")
    options = replace(options, announces=False)
    options = await with_the_books_rules(source.bus, source.database, options, may_replace=False)
    counts = {source.bus.partitions, await source.database.partitions()} - {0}
    if len(counts) == 1:
        await catch_up(source.bus, Writer(source.database), options)
    else:
        await _publish_outboxes(source)
    bounds = await source.bounds()

    await target.database.bar(under_way)
    await target.database.clear()
    announced = await transfer(source.bus, bounds, counts, target.bus, lambda it: advance(it / 2))
    await carry_refusals(source.bus, target.bus)
    writer = Writer(target.database, despite_bar=True)
    await catch_up(target.bus, writer, options, lambda it: advance(it / 2))
    await carry_standings(source.database, target.database)
    await carry_statements(source.database, target.database)
    with suppress(StateError):  # The target's monitors go on trying, and say why they fail.
        await publish_statements(target.bus, target.database)
    await carry_troubles(source.database, target.database)
    await carry_deliveries(source.database, target.database, announced)
    report = (await read_status(target.database)).report
    await _hand_over(source, target, bounds, report if len(counts) == 1 else None)
    return Moved(sum(end for _, end in (await target.bounds()).values()), report, len(counts) == 1)


def _moved_to(target: Site) -> str:
    return f"the book has moved to {target.name}"


async def _holds_anything(site: Site) -> bool:
    if await site.database.partitions() or await site.database.barred():
        return True
    return any(end for _, end in (await site.bounds()).values())


async def _refuse_if_running(site: Site) -> None:
    if site.settings.data is None:  # A folder's lock has shown it.
        await refuse_if_written(site.database)
        for record in await Record.every(site.database):
            if await record.is_led():
                raise StateError(f"a notifier is delivering to {record.receiver}; stop it first")


async def _publish_outboxes(site: Site) -> None:
    database = site.database
    for number in range(await database.partitions()):
        with database.asking():
            packed = await database.redis.lrange(database.keys(number).outbox, 0, -1)
        await site.bus.send(unpack_outgoing(each, number) for each in packed)


async def _hand_over(
    source: Site, target: Site, copied: Mapping[TopicPartition, Bounds], report: Report | None
) -> None:
    await source.mark(target)
    try:
        if await source.bounds() != copied:
            raise StateError("events came in during the move; stop the producers, and run it again")
        if report is not None:
            _compare((await read_status(source.database)).report, report)
    except StateError:
        await source.mark(None)
        raise
    await target.database.bar(None)


def _compare(old: Report, new: Report) -> None:
    if old.to_json() != new.to_json():
        names = {*old.customers, *new.customers}
        unlike = sorted(it for it in names if old.customers.get(it) != new.customers.get(it))
        what = ", ".join(unlike[:_NAMED]) or "the counts of messages that are set aside"
        raise StateError(
            f"the copy does not give the stored figures ({what}), so the book has not moved. "
            "`gridcredit rebuild --replace` brings the source in line with its own topics"
        )
