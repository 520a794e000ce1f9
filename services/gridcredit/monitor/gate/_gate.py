"""A partition's gate: it judges batches of bids, and learns which decisions hold. No I/O.

The first decision on the topic for a customer and batch holds. Ours is `pending` from its commit
until we have seen that it was the first, and only then is it given to anyone who asks. It can fail
to be only if Redis lost another owner's commit, and that owner published it after all.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Literal, cast

from pydantic import BaseModel, ValidationError

from gridcredit.bus import Incoming, Outgoing
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events.batches import BidBatch
from gridcredit.events.corrections import Retraction
from gridcredit.events.figures import cents_of
from gridcredit.events.framing import unframed
from gridcredit.events.names import Name
from gridcredit.events.outputs import BidDecision
from gridcredit.ledger.position import Position
from gridcredit.monitor._phase import Lifecycle
from gridcredit.monitor.intake._intake import Intake
from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import PendingBatch, decision_field, instant
from gridcredit.store.queries._decisions import write_decisions
from gridcredit.whatif._changes import MarketHour
from gridcredit.whatif.decide import decide, entries_of, why_refused

log = logging.getLogger(__name__)

_LOOKED_UP_AT_ONCE = 64
"""No more batches than this are judged between two commits, so a burst holds nothing up."""
_RESEND_AFTER = timedelta(seconds=10)


class _Named(BaseModel):
    type: Literal["bid_batch"]
    customer: Name
    batch: Name


class Gate:
    """`take` stops at a batch that must be looked up, and `resume` goes on from there."""

    def __init__(
        self,
        number: int,
        intake: Intake,
        lifecycle: Lifecycle,
        pending: dict[str, PendingBatch],
        pool_seconds: float,
    ) -> None:
        self.unread: Sequence[Incoming] = ()
        """Messages of the bids topic that are polled and not taken. The first is a batch."""
        self.made: list[Outgoing] = []
        """Decisions for the outbox."""
        self.sent: list[bytes] = []
        """Those that have been published since their topic was last read."""
        self.must_read = True
        """Whether the decisions' topic may hold some that we do not know."""
        self.missed_since: datetime | None = None
        """Since when the topic has lacked decisions that we have made."""
        self.paused: str | None = None
        """The customer whose support an analyst is lowering. None of its batches is judged."""
        self.lacks_support = False
        """Whether changes to customers' support are unread, so that no batch may add risk."""
        self.postings: dict[MarketHour, datetime] = {}
        self.moved: list[Position] = []
        """The positions that moved when the ledger was repriced for a judgement."""
        self._number, self._intake = number, intake
        self._lifecycle, self._progress = lifecycle, lifecycle.progress
        self._pool_ms = int(pool_seconds * 1000)
        self._pending = dict(sorted(pending.items(), key=lambda it: it[1].offset))
        self._changed: set[str] = set()
        self._found: dict[str, BidDecision] = {}
        """Found to hold, and not yet written."""
        self._recalled: dict[str, BidDecision | None] = {}
        self._stopped_at = ""
        self._runs: dict[int, list[int]] = {}
        """By offset, the unbroken run of batches that one is in. They hide no risk."""
        self._unsure = {it.decision.customer for it in pending.values() if it.decision}
        """Customers with a pending decision that leaves room which another's might not."""
        self._pools_end = min(map(self._pool_end, self._pooled().values()), default=None)

    @property
    def awaits_the_topic(self) -> bool:
        """Whether the decisions' topic must be read, to learn which of them hold."""
        return bool(self.sent) or self.must_read

    @property
    def has_work(self) -> bool:
        return (bool(self.unread) and not self.paused) or self.awaits_the_topic

    def has_pools_due(self, now: datetime) -> bool:
        """Tell whether an interval is over, and its batches can be judged."""
        if self._pools_end is None or now.timestamp() * 1000 < self._pools_end:
            return False
        return not self.unread and self._lifecycle.is_live and not self._lifecycle.is_behind()

    def take(self, messages: Sequence[Incoming], now: datetime) -> None:
        """Take the next messages of the bids topic, as far as the first batch."""
        if self.unread:
            self.unread = [*self.unread, *messages]
        else:
            self.unread = self._intake.take(BidBatch.topic, messages, now, self._offer)

    def forget_unread(self) -> None:
        """Let go of the messages that wait, since they will be polled again."""
        self.unread = ()

    def wanted(self) -> list[str]:
        """Return the batches whose decisions `resume` needs."""
        names, self._runs, run = [self._stopped_at], {}, list[int]()
        for message in self.unread:
            if (name := _name_in(unframed(message.value or b""))) is None:
                run = []
                continue
            names.append(name)
            run.append(message.offset)
            self._runs[message.offset] = run
            if len(names) > _LOOKED_UP_AT_ONCE:
                break
        return list(dict.fromkeys(names))

    def resume(self, recalled: Mapping[str, BidDecision | None], now: datetime) -> None:
        """Go on with what is unread, given what is stored for the `wanted` batches."""
        self._recalled, unread, self.unread = dict(recalled), self.unread, ()
        self.take(unread, now)
        self._recalled = {}

    def run_pools(self, now: datetime) -> bool:
        """Judge each customer's batches of the intervals that are over. Tell if there were any."""
        now_ms = now.timestamp() * 1000
        if self.lacks_support or not self.has_pools_due(now):
            return False
        pools = defaultdict[tuple[int, str], list[tuple[BidBatch, int]]](list)
        for pending in self._pooled().values():
            if (end := self._pool_end(pending)) <= now_ms:
                batch = _batch_in(pending)
                pools[end, batch.customer].append((batch, pending.appended))
        for (_, customer), pool in sorted(pools.items()):
            if customer in self._unsure or self._must_wait(customer):
                continue
            by_name = {batch.batch: batch for batch, _ in pool}
            lacks_days = self._progress.lacks_days_of(customer)
            for decision in self._decide(pool, now, catching_up=lacks_days):
                self._commit_to(by_name[decision.batch], decision, now)
        self._pools_end = min(map(self._pool_end, self._pooled().values()), default=None)
        return True

    def note_published(self, messages: Iterable[Outgoing]) -> None:
        """Take note of our own decisions among some messages that have been published."""
        self.sent += (each.value for each in messages if each.topic == BidDecision.topic)

    def note_topic_end(self, end: int) -> None:
        """Take the end offset of the decisions' topic, which another owner may have moved."""
        if end != self._progress.decisions_read or self.missed_since is not None:
            self.must_read = True

    def read_on_from(self, offset: int) -> None:
        """Note that the decisions before an offset are known, and that there may be more."""
        self.sent, self.must_read, self._progress.decisions_read = [], True, offset

    def strangers_in(self, decisions: Iterable[BidDecision]) -> set[str]:
        """Return the batches that `hear` must be told about, if they have a stored decision."""
        return {decision_field(it.customer, it.batch) for it in decisions} - self._pending.keys()

    def hear(self, decisions: Iterable[BidDecision], stored: Iterable[str], now: datetime) -> None:
        """Take in the next decisions of the topic, in its order."""
        known = {*stored, *self._found}
        for decision in decisions:
            if (name := decision_field(decision.customer, decision.batch)) in known:
                continue
            known.add(name)
            self._found[name] = decision
            if pending := self._pending.pop(name, None):
                self._changed.add(name)
                if pending.decision != decision:
                    self._give_way(_batch_in(pending), pending.decision, decision, now)

    def note_all_heard(self, now: datetime) -> None:
        """Note that the topic is read to its end, which is after all that we have published."""
        waiting = [it.decision for it in self._pending.values() if it.decision]
        self._unsure &= {decision.customer for decision in waiting}
        if not waiting:
            self.missed_since = None
        elif self.missed_since is None:
            self.missed_since = now
        elif now - self.missed_since > _RESEND_AFTER:  # The broker has lost them.
            self.made += map(self._outgoing, waiting)
            self.missed_since = now
        self.must_read = False

    def write(self, batch: Batch) -> None:
        """Store what has changed."""
        if self._found:
            write_decisions(batch, self._found.values())
            self._progress.decisions += len(self._found)
            self._found = {}
        if self._changed:
            key, pending = batch.lease.keys.pending, self._pending
            kept = sorted(self._changed & pending.keys())
            texts = [part for it in kept for part in (it, pending[it].model_dump_json())]
            batch.write_many("HSET", key, texts)
            batch.write_many("HDEL", key, sorted(self._changed - pending.keys()))
            self._changed.clear()

    def _offer(self, message: Incoming, batch: BidBatch, now: datetime) -> bool:
        """Deal with a batch, or tell that it and all that follows must wait."""
        name = self._stopped_at = decision_field(batch.customer, batch.batch)
        if pending := self._pending.get(name):
            if cause := why_refused(batch, _batch_in(pending).digest()):
                raise RejectedEvent(cause)
        elif decision := self._found.get(name) or self._recalled.get(name):
            if cause := why_refused(batch, decision.digest):
                raise RejectedEvent(cause)
            self._enter(batch, decision, now)
            if self._lifecycle.is_live:  # Its sender may be waiting on the topic.
                self.made.append(self._outgoing(decision))
        elif name not in self._recalled:
            return False
        else:
            return self._take_new(name, message, batch, now)
        return True

    def _take_new(self, name: str, message: Incoming, batch: BidBatch, now: datetime) -> bool:
        decision = None
        if not self._pool_ms:
            if self._must_wait(batch.customer):
                return False
            last_of_its_run = self._runs.get(message.offset, [message.offset])[-1]
            lacks_facts = self.lacks_support or self._progress.lacks_days_of(batch.customer)
            catching_up = lacks_facts or self._lifecycle.is_behind(last_of_its_run)
            [decision] = self._decide([(batch, message.timestamp)], now, catching_up=catching_up)
            if decision.accepted and batch.customer in self._unsure:
                return False
        text = unframed(message.value or b"").decode()
        pending = PendingBatch(message=text, offset=message.offset, appended=message.timestamp)
        self._pending[name] = pending
        self._changed.add(name)
        if decision:
            self._commit_to(batch, decision, now)
        elif self._pools_end is None:
            self._pools_end = self._pool_end(pending)
        return True

    def _must_wait(self, customer: str) -> bool:
        """An old day that has opened again gets its prices and settlement with the next commit."""
        lacks_old_facts = any(owner == customer for owner, _ in self._intake.reopened)
        return lacks_old_facts or customer == self.paused

    def _decide(
        self, pool: Sequence[tuple[BidBatch, int]], now: datetime, *, catching_up: bool
    ) -> list[BidDecision]:
        """Each batch comes with its append time."""
        self.moved += self._intake.ledger.reprice()
        batches = [batch for batch, _ in pool]
        appended = {batch.batch: instant(ms) for batch, ms in pool}
        return decide(
            self._intake.ledger,
            batches,
            now,
            catching_up=catching_up,
            appended=appended,
            postings=self.postings,
        )

    def _commit_to(self, batch: BidBatch, decision: BidDecision, now: datetime) -> None:
        name = decision_field(batch.customer, batch.batch)
        self._pending[name].decision = decision
        self._changed.add(name)
        book = self._intake.ledger.books.get(batch.customer)
        reserve_fell = book is not None and cents_of(decision.cts_reserve) < book.sums.reserve
        self._enter(batch, decision, now)
        self.made.append(self._outgoing(decision))
        if not decision.accepted or cents_of(decision.change) < 0 or reserve_fell:
            self._unsure.add(batch.customer)

    def _enter(self, batch: BidBatch, decision: BidDecision, now: datetime) -> None:
        self._intake.admit(entries_of(batch, decision), now)

    def _give_way(
        self, batch: BidBatch, ours: BidDecision | None, first: BidDecision, now: datetime
    ) -> None:
        """Bring the book in line with a decision that another owner published before we could."""
        applies = first.accepted and first.digest == batch.digest()
        if applies:
            self._enter(batch, first, now)
        if ours and ours.accepted != applies:
            text = "batch %r of %r was %s by an earlier owner; that holds, and our decision is void"
            log.warning(text, batch.batch, batch.customer, first.decision)
        if ours and ours.accepted and not applies:
            undoing = Retraction(
                type="retraction",
                id=f"void-{ours.digest}",
                time=now,
                customer=batch.customer,
                event=ours.event,
                reason=f"An earlier decision rejected the batch {batch.batch}.",
                by="gridcredit",
            )
            self._intake.reopened.add((batch.customer, None))  # It may bear on compacted facts.
            self._intake.admit([(undoing, undoing.model_dump_json().encode())], now)

    def _outgoing(self, decision: BidDecision) -> Outgoing:
        value = decision.model_dump_json().encode()
        return Outgoing(decision.topic, decision.customer.encode(), value, self._number)

    def _pooled(self) -> dict[str, PendingBatch]:
        return {name: it for name, it in self._pending.items() if it.decision is None}

    def _pool_end(self, pending: PendingBatch) -> int:
        """Intervals are counted from 1970, so that every owner cuts them alike."""
        return (pending.appended // self._pool_ms + 1) * self._pool_ms if self._pool_ms else 0


def _batch_in(pending: PendingBatch) -> BidBatch:
    return cast(BidBatch, parse_event(pending.message.encode()))


def _name_in(message: bytes) -> str | None:
    """Return a batch's field without reading its bids, or `None` if it does not look like one."""
    try:
        named = _Named.model_validate_json(message) if b"bid_batch" in message else None
    except ValidationError:
        return None
    return decision_field(named.customer, named.batch) if named else None
