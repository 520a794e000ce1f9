"""One partition in memory, and the batch that brings Redis up to it. No I/O and no clock."""

import logging
from collections.abc import Container, Mapping, Sequence
from datetime import date, datetime, timedelta

from gridcredit.bus import Bounds, Bus, Incoming, TopicPartition, owned_by
from gridcredit.events.batches import BidBatch
from gridcredit.events.outputs import BidDecision, DeadLetter
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.position import Position
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.monitor.gate._gate import Gate
from gridcredit.monitor.intake._coverage import price_coverage
from gridcredit.monitor.intake._intake import Intake
from gridcredit.monitor.intake._journal import Journal
from gridcredit.monitor.intake._to_review import EventsToReview
from gridcredit.monitor.jobs._catch_up import CatchUp
from gridcredit.monitor.jobs._compaction import FactCompactor
from gridcredit.monitor.jobs._loading import Loaded
from gridcredit.monitor.jobs._upgrade import Upgrade, begin_upgrade
from gridcredit.monitor.offsets import check_held, has_reached, input_places, withheld_now
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.output._announcer import Announcer
from gridcredit.monitor.output._anomalies import AnomalyDetector
from gridcredit.monitor.output._outbox import Outbox
from gridcredit.monitor.output._statements import Statements
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._keys import MARKET_OWNER, Log
from gridcredit.store.layout._records import Chunk, compact_json, position_field
from gridcredit.store.logs._reader import restore
from gridcredit.store.logs._snapshot import Snapshot
from gridcredit.watch._health import PartitionHealth

log = logging.getLogger(__name__)


class Partition:
    """The customers of partition n of every customer topic, with their own copy of the market."""

    def __init__(
        self,
        number: int,
        bus: Bus,
        options: MonitorOptions,
        lease: Lease,
        snapshot: Snapshot,
        loaded: Loaded | None = None,
    ) -> None:
        """Of the `bus` it reads only how the topics are laid out."""
        if loaded is None:
            loaded = Loaded(Ledger(options.rules, owned_by(number, bus.partitions)))
            loaded.at_once(snapshot)
        self.number = number
        self.places = input_places(number)
        self._statements = Statements(snapshot)
        self.decisions_place: TopicPartition = BidDecision.topic, number
        self.progress = snapshot.progress
        self.progress.lag = None
        begin_upgrade(self.progress)
        self.totals: dict[str, Totals] = {}
        self.confirmed = 0.0
        """When the last batch that passed the fence was made, in seconds since 1970."""
        self.batch: Batch | None = None
        """Made, and not known to be written."""
        self.outbox = Outbox(number, self.progress, snapshot.outbox)
        self._prefix = bus.prefix
        self._options = options
        self.lease = lease
        self.journal = Journal(snapshot)
        self._loaded: Loaded | None = loaded
        """Kept until the first batch is made."""
        self._swept: tuple[date, bool] | None = None
        self._is_reviewing = False
        self._first_ends: Mapping[str, int] | None = None
        self._letters_sent: set[bytes | None] = set()
        self.ledger = loaded.ledger
        self.intake = Intake(bus, number, self.ledger, self.progress, self.journal, snapshot.aside)
        self.compactor = FactCompactor(number, lease, self.intake, self.journal, loaded.folds)
        self.gate = Gate(number, self.intake, self.progress, snapshot.pending, options.pool_seconds)
        self.catch_up = CatchUp(number, self.progress, self.intake, self.gate, self.compactor)
        if not self.progress.signals.feeds:  # Format 1 did not note them.
            self.progress.signals.feeds = price_coverage(self.ledger.market, self.progress.recorded)
        self.upgrade = Upgrade(number, self.progress, self.ledger, self.journal)
        self.announcer = Announcer(number, bus.prefix, options, self.ledger, snapshot.standings)
        self.watch = self.announcer.watch
        self.watch.held = self.intake.set_aside.held()
        self.anomalies = AnomalyDetector(self.intake, self.journal, self.watch, options.policy)
        self.announcer.due |= {*snapshot.standings, *self.watch.held}
        self._is_retelling = not options.announces
        """Whether the events being read have been told of before, as in a rebuild."""

    @property
    def commit(self) -> int:
        """The number of the last commit."""
        return self.lease.commit

    def offset(self, place: TopicPartition) -> int:
        """Return the next offset to read at one of `places`."""
        return self.progress.offsets.get(place[0], 0)

    def adopt(self, topic: str, messages: Sequence[Incoming]) -> None:
        """Take in what others have published for this partition, so as not to say it anew."""
        self.outbox.pass_over(topic, messages)
        if topic != DeadLetter.topic:
            self.announcer.adopt(topic, messages)
            self._is_retelling |= self.progress.lag is None and not self.lease.commit
        elif self.progress.lag is None:
            self._letters_sent.update(message.key for message in messages)

    def observe(
        self,
        bounds: Mapping[TopicPartition, Bounds],
        positions: Mapping[TopicPartition, int],
        *,
        review: bool = True,
    ) -> None:
        """Take what the topics hold now, and how far past its last message each was read."""
        for place in self.places:
            is_stopped = self.gate.unread and place[0] == BidBatch.topic
            offset = max(self.offset(place), 0 if is_stopped else positions.get(place, 0))
            check_held(self._prefix, place, offset, bounds[place], at_claim=not self._first_ends)
            self.progress.offsets[place[0]] = offset
        ends = {place[0]: bounds[place].end for place in self.places}
        self._first_ends = self._first_ends or ends
        self.catch_up.note_ends(ends)
        if self.catch_up.is_on:  # What comes meanwhile is part of the backlog.
            self._first_ends, self.progress.lag = ends, None
            self.gate.backlog.start_over()
        self.intake.closings.note_ends({place[0]: bounds[place].written for place in self.places})
        self.outbox.accounted_for(bounds)
        if decided := bounds.get(self.decisions_place):
            is_unread = decided.end != self.progress.decisions_read
            self.gate.must_read |= is_unread or self.gate.missed_since is not None
        if review:
            self.review()
        if has_reached(self.progress, self._first_ends) and not self.catch_up.is_on:
            lags = (bounds[place].written - self.offset(place) for place in self.places)
            self.progress.lag = sum(max(lag, 0) for lag in lags)

    def review(self) -> None:
        """Have the next batch look at what time alone can change, and read some books."""
        self.announcer.review_timers()
        self.compactor.plan()
        self._is_reviewing = True

    def archives_wanted(self) -> list[Log]:
        """Return the archived logs that must be given to `reopen` before the next `prepare`."""
        wanted = self.intake.reopened
        if not wanted:
            return []
        wanted |= {(MARKET_OWNER, day) for _, day in wanted}
        logs = self.journal.logs().items()
        return [log for log, is_live in logs if not is_live and (log.owner, log.day) in wanted]

    def reopen(self, stored: Mapping[Log, Sequence[Chunk]]) -> None:
        """Put archived days back into the ledger."""
        restore(self.ledger, self.journal.reopen(stored))

    def hear(
        self, everyone: PartitionHealth, bounds: Mapping[TopicPartition, Bounds], now: datetime
    ) -> None:
        """Take the signals of all partitions, and what the topics hold now."""
        self.watch.everyone = everyone
        ends = {place[0]: bounds[place].end for place in self.places}
        self.watch.flux.note_offsets(self.progress.offsets, ends, now)
        signals, own = self.progress.signals, {place: bounds[place] for place in self.places}
        signals.withheld = withheld_now(self._prefix, signals.withheld, own, now.timestamp())
        self.gate.backlog.note_ends(ends, now)

    def prepare(self, now: datetime, *, hold: bool = False) -> None:
        """Price what has changed, and make the next `batch`. It may `hold` requirements back."""
        batch, progress = Batch(self.lease), self.progress
        progress.recorded = max(progress.recorded, int(now.timestamp() * 1000))
        self._statements.close_day(batch, self.totals, progress.recorded)
        moved = self._write_positions(batch, now)
        self._write_totals(batch, moved, now)
        self.journal.write(batch, progress.recorded)
        self.compactor.write(batch)
        self.gate.write(batch)
        self._drop_closed_days(batch)
        self._write_messages(batch, now, hold=hold)
        progress.events = self.journal.events
        batch.finish(progress)
        self._statements.note(progress)
        self.batch, self._loaded = batch, None

    def committed(self) -> None:
        """Note that `batch` is written."""
        self.lease.commit += 1
        self.confirmed = self.progress.recorded / 1000
        self.batch = None
        self.outbox.committed()

    def published(self) -> None:
        """Note that all that waited in the outbox is published."""
        self.gate.sent += (it.value for it in self.outbox.waiting if it.topic == BidDecision.topic)
        self.outbox.published()

    def _write_positions(self, batch: Batch, now: datetime) -> list[Position]:
        moved = self.ledger.reprice()
        if self.gate.moved:
            moved, self.gate.moved = list(dict.fromkeys(self.gate.moved + moved)), []
        amounts = {position_field(position): position.cents for position in moved}
        if self._loaded is not None:
            amounts = self._loaded.corrections | amounts
            self._note_rules(batch, len(amounts), now)
        key, held = self.lease.keys.positions, (pair for pair in amounts.items() if pair[1])
        batch.write_many("HSET", key, [part for pair in held for part in pair])
        batch.write_many("HDEL", key, [field for field, cents in amounts.items() if not cents])
        return moved

    def _note_rules(self, batch: Batch, changed: int, now: datetime) -> None:
        """All was priced afresh on the claim, by this monitor's rules."""
        old, new = self.progress.rules, self._options.rules.fingerprint
        if old not in ("", new):
            self.anomalies.note_new_rules(old, new, now, tell=self.number == 0)
        if changed or old not in ("", new):
            text = "partition %d: %d positions changed on loading; its rules were %s and are %s"
            log.warning(text, self.number, changed, old, new)
        self.progress.rules = new
        overlays = compact_json(self._options.rules.overlays)
        batch.write("HSET", self.lease.keys.meta, "rules", overlays)

    def _write_totals(self, batch: Batch, moved: list[Position], now: datetime) -> None:
        keys, touched, books = self.lease.keys, self.ledger.touched, self.ledger.books
        changed: dict[str, Totals] = {}
        fields: list[str] = []
        names = sorted(touched)
        for customer in names:
            if customer in books:
                totals = books[customer].totals()
                if totals != self.totals.get(customer):
                    changed[customer] = totals
                    entry = self.announcer.changed[customer] = compact_json(totals.to_json())
                    fields += (customer, entry)
            elif customer in self.totals:
                changed[customer] = NO_FIGURES
        if self._loaded is None and not self._is_retelling:
            self.anomalies.look(self.totals, changed, moved, now)
        self.totals |= changed
        for customer in sorted(name for name in changed if name not in books):
            del self.totals[customer]
            self.announcer.changed[customer] = compact_json(NO_FIGURES.to_json())
            batch.write("HDEL", keys.totals, customer)
            batch.write("HSET", keys.owners, customer, "")
        if self._loaded is not None:  # An earlier owner may have died before it could say so.
            for customer in sorted(self.ledger.retractions.keys() - books.keys() - {MARKET_OWNER}):
                self.announcer.changed[customer] = compact_json(NO_FIGURES.to_json())
        self.announcer.due |= touched
        self.watch.scanner.note_changed(names)
        self.watch.forecast.note_changed(names)
        touched.clear()
        batch.write_many("HSET", keys.totals, fields)

    def _drop_closed_days(self, batch: Batch) -> None:
        self.intake.closings.seal()
        through = self.intake.closings.droppable()
        if self.intake.reopened:
            self.intake.reopened.clear()
            self._swept = None
        if through is None or (through, self.progress.lag is None) == self._swept:
            return
        self._swept = through, self.progress.lag is None
        self.ledger.sweep(through)
        held = {owner: book.days for owner, book in self.ledger.books.items()}
        kept: dict[str, Container[date]] = {**held, MARKET_OWNER: self.ledger.market.days}
        logged = (it for it in self.journal.live_days() if it[1] <= through)
        self.journal.archive(batch, [it for it in logged if it[1] not in kept.get(it[0], ())])
        old, spared = through - timedelta(self._options.history_days), self.catch_up.days_to_keep()
        if spared is not None and (last := self.journal.forget(batch, old, spared)):
            self.progress.forgotten_through = max(last, self.progress.forgotten_through or last)

    def _write_messages(self, batch: Batch, now: datetime, *, hold: bool) -> None:
        intake, recorded = self.intake, self.progress.recorded
        self.outbox.made += self.gate.made
        self.gate.made = []
        for owner, event in intake.from_the_future:
            self.announcer.watch.note_future(owner, event)
        self.outbox.made += (it for it in intake.dead_letters if it.key not in self._letters_sent)
        intake.from_the_future.clear()
        intake.dead_letters.clear()
        intake.to_review = EventsToReview()
        if intake.set_aside.write(batch):
            was, self.watch.held = self.watch.held, intake.set_aside.held()
            self.announcer.due |= was.keys() | self.watch.held.keys()
        if self.progress.lag is not None:  # Figures from midway through a backlog call nobody.
            self._letters_sent.clear()
            if self._options.announces:
                self._is_retelling = False
                if self._is_reviewing:
                    self.announcer.due.update(self.watch.refresh(now))
                self.outbox.made += self.announcer.announce(batch, self.totals, recorded, hold=hold)
                if self._is_reviewing:
                    self.anomalies.update(self.progress.signals)
        self._is_reviewing = False
        self.announcer.write_standings(batch, recorded)
        self.outbox.write(batch)
