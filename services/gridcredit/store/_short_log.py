"""A state that is ahead of its log stops every reader and writer.

An event that was appended to such a log would get an offset that the state has passed, and would
never be read.
"""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from gridcredit.bus import MARKET, Bus, DurableBus, TopicPartition
from gridcredit.bus.opening import open_bus
from gridcredit.errors import StateError, Unavailable
from gridcredit.events.outputs import BidDecision
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database, open_database
from gridcredit.store.layout._records import LastRead
from gridcredit.store.queries._board import read_progress


class Loss(NamedTuple):
    """Messages of one partition that the state has counted, and that the log lacks."""

    place: TopicPartition
    offsets: range | None
    """`None` if other messages have taken their offsets, so that their number is not known."""

    def describe(self, prefix: str) -> str:
        where = f"{prefix}.{self.place[0]} partition {self.place[1]}"
        if self.offsets is None:
            return f"the last messages of {where}, whose offsets other messages have taken"
        if len(self.offsets) == 1:
            return f"1 message of {where}, at offset {self.offsets.start}"
        return f"{len(self.offsets):,} messages of {where}, from offset {self.offsets.start}"


class ShortLog(StateError):
    """The log lacks messages that the state has counted."""

    def __init__(self, prefix: str, losses: list[Loss], folder: Path | None) -> None:
        lacking = "; ".join(loss.describe(prefix) for loss in losses)
        if folder is None:
            cause = (
                "Kafka has lost messages, or its topics have been made anew. First make sure that "
                "this is the right Kafka"
            )
        else:
            cause = (
                f"{folder} was copied without log.sqlite3-wal, which holds the newest events, or "
                "that file is damaged. Copy the whole folder again with `serve` stopped, or "
                "restore a backup into a new folder"
            )
        super().__init__(
            f"the state is ahead of its log, which lacks {lacking}. {cause}. To go on without "
            "those messages, run `gridcredit rebuild --replace --force`"
        )


async def find_losses(bus: Bus, database: Database) -> list[Loss]:
    """Compare the state with the log. The state is read first, so a monitor may be running."""
    reached: dict[TopicPartition, int] = {}
    last_read: dict[TopicPartition, LastRead] = {}
    for number, progress in enumerate((await read_progress(database))[: bus.partitions]):
        if progress is None:
            continue
        offsets = {**progress.offsets, BidDecision.topic: progress.decisions_read}
        for topic, offset in offsets.items():
            place = MARKET if topic == MARKET[0] else (topic, number)
            if offset > reached.get(place, 0):
                reached[place] = offset
                if topic in progress.last_read:
                    last_read[place] = progress.last_read[topic]
    if not reached:
        return []
    losses = []
    for place, (first, end) in (await bus.bounds(sorted(reached))).items():
        last = last_read.get(place)
        if reached[place] > end:
            losses.append(Loss(place, range(end, reached[place])))
        elif last and first <= last.offset < end and not await is_still_at(bus, place, last):
            losses.append(Loss(place, None))
    return losses


async def is_still_at(bus: Bus, place: TopicPartition, last: LastRead) -> bool:
    """Tell whether an offset that a place holds has the message that was read there."""
    found = await bus.read(place, last.offset, last.offset + 1)
    return [LastRead.of(message) for message in found] == [last]


async def refuse_short_log(bus: Bus, database: Database) -> None:
    """Raise `ShortLog` if the state is ahead of the log. A damaged state has its own refusal."""
    with suppress(ValueError):
        if losses := await find_losses(bus, database):
            raise ShortLog(bus.prefix, losses, database.folder)


async def check_log(settings: Settings) -> None:
    """As `refuse_short_log`, for a caller that has opened neither."""
    async with open_bus(settings) as bus, open_database(settings) as database:
        await refuse_short_log(bus, database)


@asynccontextmanager
async def open_checked_bus(settings: Settings, *, create: bool = True) -> AsyncIterator[DurableBus]:
    """As `open_bus`, for a process that knows the book's Redis. It need not be up."""
    async with open_bus(settings, create=create) as bus:
        async with open_database(settings) as database:
            with suppress(Unavailable):  # The next monitor finds offsets that were filled again.
                await refuse_short_log(bus, database)
        yield bus
