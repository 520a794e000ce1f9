"""One partition in memory, and the batch that brings Redis up to it. No I/O and no clock.

`_phase.py` draws the phases that it goes through.
"""

import logging
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from datetime import datetime
from operator import attrgetter

from gridcredit.admission._refusals import refusal_letters, refusals_in
from gridcredit.bus import Bounds, Bus, Incoming, TopicPartition, owned_by
from gridcredit.events.batches import BidBatch
from gridcredit.events.outputs import BidDecision, DeadLetter
from gridcredit.ledger import Ledger, Totals
from gridcredit.monitor._phase import Lifecycle, Phase
from gridcredit.monitor.gate._gate import Gate
from gridcredit.monitor.gate._postings import note_postings
from gridcredit.monitor.intake._coverage import price_coverage
from gridcredit.monitor.intake._intake import Intake, MarketMessage
from gridcredit.monitor.intake._journal import Journal
from gridcredit.monitor.intake._retention import Retention
from gridcredit.monitor.intake._to_review import EventsToReview
from gridcredit.monitor.jobs._catch_up import CatchUpJob
from gridcredit.monitor.jobs._compaction import FactCompactor
from gridcredit.monitor.jobs._loading import Loaded
from gridcredit.monitor.jobs._reread import RereadJob
from gridcredit.monitor.jobs._upgrade import UpgradeJob, begin_upgrade
from gridcredit.monitor.offsets import check_held, input_places, withheld_now
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.output._announcer import Announcer
from gridcredit.monitor.output._anomalies import AnomalyDetector
from gridcredit.monitor.output._commit_clock import CommitClock
from gridcredit.monitor.output._figures import changed_totals, write_positions, write_totals
from gridcredit.monitor.output._outbox import Outbox
from gridcredit.monitor.output._statement_sync import StatementSync
from gridcredit.monitor.output._statements import Statements
from gridcredit.store.layout._batch import Batch, Lease
from gridcredit.store.layout._records import compact_json, instant, position_field
from gridcredit.store.logs._snapshot import Snapshot
from gridcredit.watch._health import PartitionHealth
from gridcredit.watch.alerts._clock import why_date_is_ahead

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
        self.number, self.lease, self.ledger = number, lease, loaded.ledger
        self.places = input_places(number)
        self.decisions_place: TopicPartition = BidDecision.topic, number
        self.totals: dict[str, Totals] = {}
        self.needs_commit = False
        self.batch: Batch | None = None
        """Made, and not known to be written."""
        self.confirmed = 0.0
        """When the last batch that passed the fence was made, in seconds since 1970."""
        self._prefix, self._options = bus.prefix, options
        self._stored_rules = self.ledger.market.logged_rules
        self._loaded: Loaded | None = loaded
        """Kept until the first batch is made."""
        self._is_reviewing = False
        self._is_rebuilding = not options.announces
        """Whether the events being read have raised their alerts before."""
        self._letters_sent: set[bytes | None] = set()

        self._statements = Statements(snapshot)
        self.progress = progress = snapshot.progress
        self._clock = CommitClock(progress)
        progress.lag = None
        begin_upgrade(progress)
        if not progress.signals.feeds:  # Format 1 did not note them.
            progress.signals.feeds = price_coverage(self.ledger.market, progress.recorded)
        self.lifecycle = lifecycle = Lifecycle(progress)

        self.journal = journal = Journal(snapshot)
        self.intake = intake = Intake(bus, number, self.ledger, progress, journal, snapshot.aside)
        self.retention = Retention(number, lifecycle, intake, journal, options.history_days)
        self.gate = Gate(number, intake, lifecycle, snapshot.pending, options.pool_seconds)

        self.compactor = FactCompactor(number, lease, intake, journal, loaded.folds)
        self.catch_up = CatchUpJob(number, lifecycle, intake, self.gate, self.compactor)
        self.reread = RereadJob(number, lifecycle, lease, self.retention, options.rules)
        self.upgrade = UpgradeJob(number, progress, self.ledger, journal, lease)

        self.statement_sync = StatementSync(number, lifecycle, self.ledger.market)
        self.outbox = Outbox(number, progress, snapshot.outbox)
        self.announcer = Announcer(number, bus.prefix, options, self.ledger, snapshot.standings)
        self.watch = self.announcer.watch
        self.watch.held, self.watch.lacks_days = intake.set_aside.held(), progress.lacks_days_of
        self.announcer.due |= {*snapshot.standings, *self.watch.held}
        self.anomalies = AnomalyDetector(intake, journal, self.watch, options.policy)

    @property
    def watched_places(self) -> list[TopicPartition]:
        """All whose bounds `observe` needs: what it reads, and what it publishes to."""
        return [*self.places, *self.outbox.places, self.decisions_place]

    @property
    def has_caught_up(self) -> bool:
        """Whether it is live, and waits for no old day."""
        return self.lifecycle.is_live and self.progress.reread is None

    @property
    def may_lack_old_facts(self) -> bool:
        """Whether what it has taken since its last commit may need facts that have left memory."""
        intake = self.intake
        has_reopened = intake.reopened or intake.reopened_from or intake.retracted
        return self.needs_commit and bool(has_reopened or self.compactor.heads)

    @property
    def commit(self) -> int:
        """The number of the last commit."""
        return self.lease.commit

    def offset(self, place: TopicPartition) -> int:
        """Return the next offset to read at one of `places`."""
        return self.progress.offsets.get(place[0], 0)

    def take(self, topic: str, messages: Sequence[Incoming], now: datetime) -> None:
        """Take the next messages of a customer topic. Those of the bids' go by the gate."""
        self.needs_commit = True
        if topic == BidBatch.topic:
            self.gate.take(messages, now)
            return
        # The gate may have read some ahead of the poll.
        first = bisect_left(messages, self.progress.offsets.get(topic, 0), key=attrgetter("offset"))
        if first < len(messages):
            self.intake.take(topic, messages[first:], now)

    def take_market(self, messages: Sequence[MarketMessage], now: datetime) -> None:
        """Take the next messages of the market topic."""
        self.needs_commit = True
        note_postings(self.gate.postings, self.ledger.market, messages)
        self.intake.take_market(messages, now)

    def adopt(self, topic: str, messages: Sequence[Incoming]) -> None:
        """Take in what others have published for this partition, so as to publish no duplicates."""
        self.outbox.pass_over(topic, messages)
        if topic != DeadLetter.topic:
            self.announcer.adopt(topic, messages)
            if not self.lifecycle.is_live and not self.lease.commit:
                self._is_rebuilding = True
        elif not self.lifecycle.is_live:
            self._letters_sent.update(message.key for message in messages)
            self.progress.refusals |= refusals_in(refusal_letters(messages))

    def observe(
        self,
        bounds: Mapping[TopicPartition, Bounds],
        positions: Mapping[TopicPartition, int],
        *,
        review: bool = True,
    ) -> None:
        """Take what the topics hold now, and how far past its last message each was read."""
        at_claim = self.lifecycle.phase is Phase.LOADING
        for place in self.places:
            offset = self.offset(place)
            if not (place[0] == BidBatch.topic and self.gate.unread):
                offset = max(offset, positions.get(place, 0))
            check_held(self._prefix, place, offset, bounds[place], at_claim=at_claim)
            self.progress.offsets[place[0]] = offset
        ends = {place[0]: bounds[place].end for place in self.places}
        written = {place[0]: bounds[place].written for place in self.places}
        self.catch_up.note_ends(ends)
        self.lifecycle.note_ends(ends, written)
        self.intake.closings.note_ends(written)
        self.outbox.accounted_for(bounds)
        if self.decisions_place in bounds:
            self.gate.note_topic_end(bounds[self.decisions_place].end)
        if review:
            self.review()

    def review(self) -> None:
        """Have the next batch look at what time alone can change, and read some books."""
        self.announcer.review_timers()
        self.compactor.plan()
        self._is_reviewing = self.needs_commit = True

    def hear(
        self, everyone: PartitionHealth, bounds: Mapping[TopicPartition, Bounds], now: datetime
    ) -> None:
        """Take the health of all partitions, and what the topics hold now."""
        self.watch.everyone = everyone
        ends = {place[0]: bounds[place].end for place in self.places}
        self.watch.flux.note_offsets(self.progress.offsets, ends, now)
        signals, own = self.progress.signals, {place: bounds[place] for place in self.places}
        signals.withheld = withheld_now(self._prefix, signals.withheld, own, now.timestamp())
        self.lifecycle.note_tick(ends, now)

    def must_go_back(self, now: datetime) -> bool:
        """Tell whether it has run on a clock that was ahead, and so must be loaded again."""
        return self._clock.must_go_back(now, self.ledger.market.today)

    def prepare(self, now: datetime, *, hold: bool = False) -> None:
        """Price what has changed, and make the next `batch`. It may `hold` requirements back."""
        batch, progress = Batch(self.lease), self.progress
        self._keep_time(batch, now)
        if not self._options.announces:
            progress.rebuilt = progress.recorded
        self.statement_sync.write(batch)
        self._statements.close_day(batch, self.totals, progress.recorded)
        self._write_figures(batch, now)
        self.journal.write(batch, progress.recorded)
        self.intake.late_counts.write(batch)
        self.compactor.write(batch)
        self.gate.write(batch)
        self.retention.drop_closed_days(batch)
        self._write_messages(batch, now, hold=hold)
        progress.events = self.journal.events
        batch.finish(progress)
        self._statements.note(progress)
        self.batch, self._loaded, self.needs_commit = batch, None, False

    def committed(self) -> None:
        """Note that `batch` is written."""
        self.lease.commit += 1
        self.confirmed = self.progress.recorded / 1000
        self.batch = None
        self.outbox.committed()

    def published(self) -> None:
        """Note that all that waited in the outbox is published."""
        self.gate.note_published(self.outbox.waiting)
        self.outbox.published()

    def _keep_time(self, batch: Batch, now: datetime) -> None:
        if self._loaded is not None and self.must_go_back(now):
            text = "partition %d was written at %s, by a clock that was ahead; its time goes back"
            log.warning(text, self.number, instant(self.progress.recorded))
            self._clock.go_back(batch, now, {each.owner for each in self.journal.logs()})
            self.watch.note_future_facts(now, with_market=self.number == 0)
        self._clock.move_on(now)
        self.announcer.age_from, self.watch.machine_time = self._clock.age_from(), now
        self.progress.signals.date_ahead = why_date_is_ahead(self.ledger.market, now)

    def _write_figures(self, batch: Batch, now: datetime) -> None:
        ledger, moved = self.ledger, self.ledger.reprice()
        if self.gate.moved:
            moved, self.gate.moved = list(dict.fromkeys(self.gate.moved + moved)), []
        amounts = {position_field(position): position.cents for position in moved}
        changed = changed_totals(ledger, self.totals)
        has_new_rules = self._note_rules(batch, now)
        if self._loaded is not None:
            if amounts := self._loaded.corrections | amounts:
                log.warning(
                    "partition %d: %d positions changed on loading", self.number, len(amounts)
                )
        elif not self._is_rebuilding:
            # A fall that new rules cause has their alert, and no event of its own to name.
            self.anomalies.look(self.totals, changed, moved, now, falls=not has_new_rules)
        write_positions(batch, amounts)
        self.announcer.changed |= write_totals(batch, ledger, self.totals, changed)
        if self._loaded is not None:  # An earlier owner may have died before it could say so.
            self.announcer.changed |= self.announcer.gone_entries(self.totals)
        self.announcer.note_touched(sorted(ledger.touched))
        ledger.touched.clear()

    def _note_rules(self, batch: Batch, now: datetime) -> bool:
        """Store which rules the figures are priced by. Tell whether they are new."""
        market, is_first = self.ledger.market, self._loaded is not None
        if is_first or market.logged_rules is not self._stored_rules:
            self._stored_rules = logged = market.logged_rules
            given = compact_json(market.given_rules.overlays)
            texts = compact_json(logged.overlays if logged else None)
            batch.write("HSET", self.lease.keys.meta, "rules", given, "logged_rules", texts)
        old, new = self.progress.rules, market.rules.fingerprint
        self.progress.rules = new
        if old in ("", new):
            return False
        log.info("partition %d: its rules were %s and are %s", self.number, old, new)
        tell = self.number == 0 and (is_first or not self._is_rebuilding)
        cause = None if is_first else self.ledger.rules_changed_by
        self.anomalies.note_new_rules(old, new, now, tell=tell, cause=cause)
        return True

    def _write_messages(self, batch: Batch, now: datetime, *, hold: bool) -> None:
        self.outbox.made += self.gate.made
        self.gate.made = []
        self._empty_the_intake(batch)
        if self.lifecycle.is_live:  # Figures from midway through a backlog call nobody.
            self._letters_sent.clear()
            if self._options.announces:
                self._announce(batch, now, hold=hold)
        self._is_reviewing = False
        self.announcer.write_standings(batch, self.progress.recorded)
        self.outbox.write(batch)

    def _empty_the_intake(self, batch: Batch) -> None:
        intake = self.intake
        for owner, event in intake.from_the_future:
            self.watch.note_future(owner, event)
        self.outbox.made += (it for it in intake.dead_letters if it.key not in self._letters_sent)
        intake.from_the_future.clear()
        intake.dead_letters.clear()
        intake.to_review = EventsToReview()
        if intake.set_aside.write(batch):
            held_before, self.watch.held = self.watch.held, intake.set_aside.held()
            self.announcer.due |= held_before.keys() | self.watch.held.keys()

    def _announce(self, batch: Batch, now: datetime, *, hold: bool) -> None:
        self._is_rebuilding = False
        if self._is_reviewing:
            self.announcer.due.update(self.watch.refresh(now))
        recorded = self.progress.recorded
        self.outbox.made += self.announcer.announce(batch, self.totals, recorded, hold=hold)
        if self._is_reviewing:
            self.anomalies.update(self.progress.signals)
