"""The monitor's released parts, where the worker now goes about their work in another way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, cast

from gridcredit.admission._addresses import Address
from gridcredit.admission._closings import Closings
from gridcredit.bus import MARKET, Bus, Incoming, Outgoing, TopicPartition
from gridcredit.events import Event, RejectedEvent
from gridcredit.events.corrections import Retraction
from gridcredit.ledger import LateEvent, Ledger
from gridcredit.monitor._phase import Lifecycle, Phase
from gridcredit.monitor.gate import _gate
from gridcredit.monitor.intake._dead_letters import letter_for
from gridcredit.monitor.intake._intake import Intake, Messages
from gridcredit.monitor.intake._journal import Journal
from gridcredit.monitor.jobs._backlog_scan import BacklogScan, _events_with
from gridcredit.monitor.jobs._catch_up import CatchUpJob
from gridcredit.monitor.jobs._compaction import FactCompactor
from gridcredit.monitor.jobs._upgrade import UpgradeJob
from gridcredit.monitor.partition import Partition
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Lease
from gridcredit.store.layout._keys import Log
from gridcredit.store.layout._records import Chunk, PendingBatch, Progress


class _LiveByItsLag(Lifecycle):
    """For a part that is made without a partition, whose user sets `progress.lag`."""

    @property
    def is_live(self) -> bool:
        return self.progress.lag is not None


class Backlog:
    """Whether a partition is too far behind its topics to let a batch add risk."""

    def __init__(self, progress: Progress | Lifecycle) -> None:
        self._of = progress if isinstance(progress, Lifecycle) else _LiveByItsLag(progress)

    def note_ends(self, ends: Mapping[str, int], now: datetime) -> None:
        self._of._target = self._of._target or ends
        self._of.note_tick(ends, now)

    def start_over(self) -> None:
        self._of._target = {}

    def is_ahead_of(self, offset: int | None) -> bool:
        return self._of.is_behind(offset)


class Gate(_gate.Gate):
    def __init__(
        self,
        number: int,
        intake: Intake,
        progress: Progress,
        pending: dict[str, PendingBatch],
        pool_seconds: float,
    ) -> None:
        super().__init__(number, intake, _LiveByItsLag(progress), pending, pool_seconds)


class CatchUp(CatchUpJob):
    def __init__(
        self,
        number: int,
        progress: Progress,
        intake: Intake,
        gate: _gate.Gate,
        folder: FactCompactor,
    ) -> None:
        super().__init__(number, _LiveByItsLag(progress), intake, gate, folder)

    def note_ends(self, ends: Mapping[str, int]) -> None:
        super().note_ends(ends)
        if self._lifecycle.phase is Phase.LOADING:
            self._lifecycle.phase = Phase.CATCHING_UP


class Upgrade(UpgradeJob):
    def __init__(self, number: int, progress: Progress, ledger: Ledger, journal: Journal) -> None:
        super().__init__(number, progress, ledger, journal, cast(Lease, None))


backlog_of_gate = property(lambda gate: Backlog(gate._lifecycle))
is_catching_up = property(CatchUpJob.is_due)
partitions_dropped = property(lambda worker: worker.takeovers.given_up)


async def advance_catch_up(
    self: CatchUpJob, bus: Bus, database: Database, now: datetime
) -> Messages:
    read = await self.run_slice(bus, database, now)
    return {place: messages for place, messages in read.items() if place != MARKET}


def archives_wanted(self: Partition) -> list[Log]:
    return self.retention.archives_wanted()


def reopen(self: Partition, stored: Mapping[Log, Sequence[Chunk]]) -> None:
    self.retention.reopen(stored)


def any_closing(self: Closings) -> bool:
    return bool(self._progress.sealed or self._progress.closings)


def dead_letter(
    bus: Bus,
    place: TopicPartition,
    message: Incoming,
    error: RejectedEvent | LateEvent,
    now: datetime,
) -> Outgoing:
    reason: Any = "late" if isinstance(error, LateEvent) else "rejected"
    return letter_for(bus, place, message, reason, str(error), now)


def check_topic(bus: Bus, event: Event, topic: str) -> None:
    if event.topic != topic:
        raise RejectedEvent(Address(topic, 0, bus.partitions, bus.prefix).why_wrong(event, None))


def check_key(bus: Bus, customer: str, key: bytes | None, partition: int) -> None:
    if cause := Address("", partition, bus.partitions).why_wrong_key(customer, key):
        raise RejectedEvent(cause)


def days_to_keep(self: CatchUpJob) -> set[date]:
    return set()  # A day that is needed is read from the topics again.


def too_old(day: date) -> str:
    return (
        f"the bids and prices of {day} have been deleted for their age, so its positions cannot "
        "stand again. Send its settlement again with the right amount; or send the retraction, "
        "stop the monitors and run `gridcredit rebuild --replace`, which reads them from Kafka"
    )


def has_reached(progress: Progress, ends: Mapping[str, int]) -> bool:
    return progress.has_reached(ends)


class Survey(BacklogScan):
    """It also notes the ids that the backlog retracts."""

    def __init__(self, number: int, progress: Progress) -> None:
        super().__init__(number, progress)
        self.retracted: dict[str, set[str]] = defaultdict(set)
        self.retractions: dict[str, Incoming] = {}

    def _note(self, topic: str, messages: Sequence[Incoming]) -> None:
        super()._note(topic, messages)
        for message, event in _events_with(messages, b"retraction"):
            if topic == Retraction.topic and isinstance(event, Retraction):
                self.retracted[event.customer].add(event.event)
                self.retractions[event.customer] = message
