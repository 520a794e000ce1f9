"""What a partition's gate needs from the servers: the decisions, and all changes to support."""

import logging
from collections.abc import Collection, Sequence
from datetime import datetime

from pydantic import ValidationError

from gridcredit.bus import Bounds, Bus, TopicPartition, partition_of
from gridcredit.errors import StateError
from gridcredit.events.accounts import CreditSupport
from gridcredit.events.outputs import BidDecision
from gridcredit.monitor._phase import Phase
from gridcredit.monitor.partition import Partition
from gridcredit.store._lowering import customer_being_lowered
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._decisions import Recalled, recall

log = logging.getLogger(__name__)

STRETCH = 5000
"""How many decisions are read between two commits, so that a rebuild never holds them all."""
_MOST_READ_AHEAD = 1000
"""With more of the customers' topic unread than this, the monitor is catching up."""


class DecisionReader:
    """Call it only when all that is committed is published. After `Unavailable`, call it again.

    If Redis is not as a partition left it, nothing is done for that one. Its next commit is then
    refused, which makes the worker load it again.
    """

    def __init__(self, bus: Bus, database: Database) -> None:
        self._bus = bus
        self._database = database

    async def judge_waiting(self, partitions: Collection[Partition], now: datetime) -> None:
        """Judge the batches that wait, wherever every decision that was published is known."""
        await self.confirm(partitions, now)
        for each in partitions:
            if each.gate.unread and not each.gate.must_read:
                each.needs_commit = True
                await self.judge(each, now)
            if not each.gate.must_read and each.gate.has_pools_due(now):
                await self._learn_of_support(each, now)
                each.needs_commit |= each.gate.run_pools(now)

    async def confirm(self, partitions: Collection[Partition], now: datetime) -> bool:
        """Read the decisions' topic for those partitions that await it. Tell if any did."""
        due = [each for each in partitions if each.gate.awaits_the_topic]
        for each in due:
            each.needs_commit = True
        if due:
            await self.read_decisions(due, now)
        return bool(due)

    async def read_decisions(self, partitions: Collection[Partition], now: datetime) -> None:
        """Learn which decisions hold, in partitions that have published some or may lack some."""
        places = [each.decisions_place for each in partitions]
        bounds = await self._bus.bounds(places)
        for each, place in zip(partitions, places, strict=True):
            await self._read(each, place, bounds[place], now)

    async def judge(self, partition: Partition, now: datetime) -> None:
        """Look up the batches that wait, and go on from the first."""
        wanted = partition.gate.wanted()
        await self._learn_of_support(partition, now)
        if (found := await self._recall(partition, wanted)) is not None:
            partition.gate.resume(dict.fromkeys(wanted) | found.decisions, now)

    async def _learn_of_support(self, partition: Partition, now: datetime) -> None:
        """The gate's half of the order between returns and batches: see `store/_lowering.py`."""
        gate, place = partition.gate, (CreditSupport.topic, partition.number)
        gate.paused = await customer_being_lowered(self._database)
        first, end = partition.offset(place), (await self._bus.bounds([place]))[place].end
        is_polled = partition.lifecycle.phase is not Phase.READING_BACKLOG
        gate.lacks_support = first < end and (not is_polled or end - first > _MOST_READ_AHEAD)
        if first < end and not gate.lacks_support:
            messages = await self._bus.read(place, first, end)
            await partition.compactor.reload_for(self._database, {place: messages}, ())
            partition.take(place[0], messages, now)

    async def _read(
        self, partition: Partition, place: TopicPartition, held: Bounds, now: datetime
    ) -> None:
        gate, first = partition.gate, partition.progress.decisions_read
        self._refuse_if_lost(place, first, held)
        values: Sequence[bytes | None] = gate.sent
        end = first + len(values)
        if end != held.end:  # Otherwise nobody else has published, and there is no need to look.
            end = min(held.end, first + STRETCH)
            values = [message.value for message in await self._bus.read(place, first, end)]
        decisions, stored = self._ours(values, place[1]), list[str]()
        if strangers := gate.strangers_in(decisions):
            if (found := await self._recall(partition, strangers)) is None:
                return
            stored += found.decisions
        gate.hear(decisions, stored, now)
        gate.read_on_from(end)
        if end == held.end:
            gate.note_all_heard(now)

    async def _recall(self, partition: Partition, names: Collection[str]) -> Recalled | None:
        found, progress = await recall(self._database, partition.lease, names), partition.progress
        if found is not None and found.stored < progress.decisions:
            log.warning("partition %d has lost decisions; reading them again", partition.number)
            progress.decisions = found.stored
            partition.gate.read_on_from(0)
            return None
        return found

    def _ours(self, values: Sequence[bytes | None], number: int) -> list[BidDecision]:
        decisions = []
        for value in values:
            try:
                decision = BidDecision.model_validate_json(value or b"")
            except ValidationError:
                continue
            if partition_of(decision.customer.encode(), self._bus.partitions) == number:
                decisions.append(decision)
        if foreign := len(values) - len(decisions):
            where = foreign, BidDecision.topic, number
            log.warning("%d messages of %s partition %d are not its decisions", *where)
        return decisions

    def _refuse_if_lost(self, place: TopicPartition, offset: int, held: Bounds) -> None:
        if not held.first <= offset <= held.end:
            raise StateError(
                f"{self._bus.prefix}.{place[0]} partition {place[1]} must be read from offset "
                f"{offset}, but runs from {held.first} to {held.end}: it has lost decisions, and "
                "their batches must not be judged again. Put the topic back, or restore a backup "
                "that it reaches"
            )
