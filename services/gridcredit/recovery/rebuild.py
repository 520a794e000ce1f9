"""Make the state again from Kafka."""

import logging
from collections.abc import Callable

from gridcredit.bus import Bounds, Bus, TopicPartition
from gridcredit.errors import StateError
from gridcredit.events.outputs import BidDecision, CollateralCall
from gridcredit.monitor._start import with_the_books_rules
from gridcredit.monitor.offsets import _every_input
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.recovery.vacate import _refuse_to_vacate
from gridcredit.runtime.collector import Collector, collector_paused
from gridcredit.store._short_log import refuse_short_log
from gridcredit.store._statement_log import publish_statements
from gridcredit.store.connecting._connection import Database
from gridcredit.store.writer import Writer

log = logging.getLogger(__name__)


async def rebuild(
    bus: Bus,
    database: Database,
    options: MonitorOptions,
    *,
    replace: bool,
    force: bool = False,
    advance: Callable[[float], None] = lambda _: None,
) -> int:
    """Read every input again, and return how many messages that was.

    Alerts, calls, decisions and closing statements are taken from their topics as they stand. With
    `options.announces` off, no alert or call is sent. The shares given to `advance` add up to
    about 1. Only by `force` does it replace a state that has what the log lacks.
    """
    told = CollateralCall.topic, BidDecision.topic
    said = [(topic, number) for topic in told for number in range(bus.partitions)]
    bounds = await bus.bounds(_every_input(bus.partitions) + said)
    refuse_if_cut(bus.prefix, bounds, "rebuild")
    await _refuse_to_vacate(database, replace=replace)
    if not force:
        await refuse_short_log(bus, database)
    await _save_statements(bus, database, force)
    options = await with_the_books_rules(bus, database, options, may_replace=False)
    await database.clear()
    return await catch_up(bus, Writer(database), options, advance)


async def _save_statements(bus: Bus, database: Database, force: bool) -> None:
    """A state from an earlier release has statements that no monitor has published yet."""
    try:
        await publish_statements(bus, database)
    except (StateError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        if not force:
            raise StateError(
                f"cannot rebuild, since closing statements may be lost: {cause}. Nothing was "
                "changed. `gridcredit doctor` says more, and --force goes on without them"
            ) from None
        log.warning("any closing statements that their topic lacks are lost: %s", cause)


async def catch_up(
    bus: Bus,
    writer: Writer,
    options: MonitorOptions,
    advance: Callable[[float], None] = lambda _: None,
) -> int:
    """Bring a state up to its topics' ends, and return how many messages they hold."""
    every = frozenset(range(bus.partitions))
    total = sum(end for _, end in (await bus.bounds(_every_input(bus.partitions))).values()) or 1
    worker, read = Worker(bus, writer, options), 0
    with collector_paused():
        collector = Collector()
        while not worker.has_caught_up(every):
            await worker.step(every, 0.1)
            collector.tidy()
            before, read = read, _read_by(worker)
            advance((read - before) / total)
    while any(each.statement_sync.is_due() for each in worker.partitions.values()):
        await worker.step(every)
    await worker.tick()
    await worker.step(every)  # Takes the last dead letters out of the outbox.
    return read


def _read_by(worker: Worker) -> int:
    """The market's messages count once, though each partition reads them."""
    partitions = worker.partitions.values()
    return sum({at: each.offset(at) for each in partitions for at in each.places}.values())


def refuse_if_cut(prefix: str, bounds: dict[TopicPartition, Bounds], task: str) -> None:
    """Refuse topics that have lost the start of any partition."""
    cut = [
        f"the first {first} of {prefix}.{topic} partition {number}"
        for (topic, number), (first, _) in bounds.items()
        if first
    ]
    if cut:
        raise StateError(
            f"cannot {task}: retention has removed messages ({'; '.join(cut)}). Nothing was "
            "changed. Restore a backup that is newer than they are, and start a monitor"
        )
