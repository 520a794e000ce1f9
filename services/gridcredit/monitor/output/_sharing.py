"""What a partition must learn from others: their health, their names, and what they published."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from gridcredit.bus import Bounds, Bus, TopicPartition
from gridcredit.bus.cursor import parts_of
from gridcredit.events.outputs import Requirement
from gridcredit.monitor.partition import Partition
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._board import Board, read_board, read_names, read_progress
from gridcredit.watch._health import PartitionHealth, combined
from gridcredit.watch.anomalies._names import NameIndex


async def adopt_published(
    bus: Bus, partition: Partition, bounds: Mapping[TopicPartition, Bounds]
) -> None:
    """Read what other owners have published for a partition, so that it publishes no duplicates."""
    for place, (first, end) in partition.outbox.sent_by_others(bounds):
        topic = place[0]
        partition.adopt(topic, ())
        if topic != Requirement.topic:
            async for part in parts_of(bus, place, first, end):
                partition.adopt(topic, part)


async def share_between_partitions(
    database: Database,
    owned: Mapping[int, Partition],
    bounds: Mapping[TopicPartition, Bounds],
    now: datetime,
) -> None:
    """Tell each partition what concerns the whole market."""
    everyone = await read_signals(database, owned)
    for each in owned.values():
        each.hear(everyone, bounds, now)
    await check_new_names(database, owned.values(), now)


async def read_signals(database: Database, owned: Mapping[int, Partition]) -> PartitionHealth:
    """Return the health of all partitions: of the `owned` from memory, of the rest as stored."""
    stored = dict(enumerate(await read_progress(database)))
    every = stored | {number: each.progress for number, each in owned.items()}
    return combined(progress.signals for progress in every.values() if progress)


async def check_new_names(database: Database, owned: Iterable[Partition], now: datetime) -> None:
    """Compare each new customer's name with all the others."""
    new = {each: names for each in owned if (names := each.anomalies.unchecked_names(now))}
    if not new:
        return
    index = NameIndex(sorted(await read_names(database)))
    any_alike = any(index.like(name) for names in new.values() for name in names)
    board = await read_board(database) if any_alike else Board({}, {})
    for each, names in new.items():
        each.anomalies.check_names(names, board, index)
