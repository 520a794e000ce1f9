"""One partition in memory, and the batch that brings Redis up to it. No I/O and no clock."""

import logging
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta

from gridcredit.bus import Bounds, Bus, Incoming, Place
from gridcredit.events.outputs import DeadLetter
from gridcredit.ledger import Totals
from gridcredit.monitor.announcer import Announcer
from gridcredit.monitor.intake import Intake
from gridcredit.monitor.journal import Journal
from gridcredit.monitor.offsets import check_held, has_reached, input_places
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.outbox import Outbox
from gridcredit.monitor.upgrade import Upgrade, begin_upgrade
from gridcredit.store.records import compact_json, position_field
from gridcredit.store.snapshot import Snapshot, restore
from gridcredit.store.writer import Batch, Lease

log = logging.getLogger(__name__)


class Partition:
    """The customers of partition n of every customer topic, with their own copy of the market."""

    def __init__(
        self, number: int, bus: Bus, options: MonitorOptions, lease: Lease, snapshot: Snapshot
    ) -> None:
        """Of the `bus` it reads only how the topics are laid out."""
        self.number = number
        self.places = input_places(number)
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
        self._lease = lease
        self.journal = Journal(snapshot)
        self._stored: Snapshot | None = snapshot
        self._swept: date | None = None
        self._first_ends: Mapping[str, int] | None = None
        self._letters_sent: set[bytes | None] = set()
        self.intake = Intake(bus, number, options.rules, self.progress, self.journal)
        self.ledger = self.intake.ledger
        restore(self.ledger, snapshot.live.items())
        self.upgrade = Upgrade(number, self.progress, self.ledger, self.journal)
        self.announcer = Announcer(number, bus.prefix, options, self.ledger, snapshot.standings)

    @property
    def commit(self) -> int:
        """The number of the last commit."""
        return self._lease.commit

    def offset(self, place: Place) -> int:
        """Return the next offset to read at one of `places`."""
        return self.progress.offsets.get(place[0], 0)

    def adopt(self, topic: str, messages: Sequence[Incoming]) -> None:
        """Take in what others have published for this partition, so as not to say it anew."""
        if topic != DeadLetter.topic:
            self.announcer.adopt(topic, messages)
        elif self.progress.lag is None:
            self._letters_sent.update(message.key for message in messages)

    def observe(self, bounds: Mapping[Place, Bounds], positions: Mapping[Place, int]) -> None:
        """Take what the topics hold now, and how far past its last message each was read."""
        for place in self.places:
            offset = max(self.offset(place), positions.get(place, 0))
            check_held(self._prefix, place, offset, bounds[place], at_claim=not self._first_ends)
            self.progress.offsets[place[0]] = offset
        ends = {place[0]: bounds[place].end for place in self.places}
        self._first_ends = self._first_ends or ends
        self.intake.closings.note_ends(ends)
        self.outbox.accounted_for(bounds)
        self.announcer.review_timers()
        if has_reached(self.progress, self._first_ends):
            lags = (bounds[place].end - self.offset(place) for place in self.places)
            self.progress.lag = sum(max(lag, 0) for lag in lags)

    def prepare(self, now: datetime) -> None:
        """Price what has changed, and make the next `batch`."""
        batch, progress = Batch(self._lease), self.progress
        progress.recorded = max(progress.recorded, int(now.timestamp() * 1000))
        self.journal.write(batch, progress.recorded)
        self._write_positions(batch)
        self._write_totals(batch)
        self._drop_closed_days(batch)
        self._write_messages(batch)
        progress.events = self.journal.events
        batch.finish(progress)
        self.batch, self._stored = batch, None

    def committed(self) -> None:
        """Note that `batch` is written."""
        self._lease.commit += 1
        self.confirmed = self.progress.recorded / 1000
        self.batch = None
        self.outbox.committed()

    def _write_positions(self, batch: Batch) -> None:
        amounts = {position_field(moved): moved.cents for moved in self.ledger.reprice()}
        if self._stored is not None:
            amounts = self._unlike_stored(batch, amounts, self._stored)
        key, held = self._lease.keys.positions, (pair for pair in amounts.items() if pair[1])
        batch.write_many("HSET", key, [part for pair in held for part in pair])
        batch.write_many("HDEL", key, [field for field, cents in amounts.items() if not cents])

    def _unlike_stored(
        self, batch: Batch, amounts: dict[str, int], stored: Snapshot
    ) -> dict[str, int]:
        """All was priced afresh on the claim, by this monitor's rules. Keep what came out anew."""
        rules, had = self._options.rules, stored.positions
        amounts = dict.fromkeys(had, 0) | amounts
        amounts = {name: cents for name, cents in amounts.items() if cents != had.get(name)}
        if amounts or self.progress.rules not in ("", rules.fingerprint):
            text = "partition %d: %d positions changed on loading; its rules were %s and are %s"
            log.warning(text, self.number, len(amounts), self.progress.rules, rules.fingerprint)
        self.progress.rules = rules.fingerprint
        batch.write("HSET", self._lease.keys.meta, "rules", compact_json(rules.overlays))
        return amounts

    def _write_totals(self, batch: Batch) -> None:
        fields: list[str] = []
        for customer in sorted(self.ledger.touched):
            totals = self.ledger.books[customer].totals()
            if totals != self.totals.get(customer):
                self.totals[customer] = totals
                entry = self.announcer.changed[customer] = compact_json(totals.to_json())
                fields += (customer, entry)
        self.announcer.due |= self.ledger.touched
        self.ledger.touched.clear()
        batch.write_many("HSET", self._lease.keys.totals, fields)

    def _drop_closed_days(self, batch: Batch) -> None:
        self.intake.closings.seal()
        through = self.intake.closings.droppable()
        if through is None or through == self._swept:
            return
        self._swept = through
        self.journal.archive(batch, self.ledger.sweep(through))
        last = self.journal.forget(batch, through - timedelta(days=self._options.history_days))
        if last is not None:
            self.progress.forgotten_through = max(last, self.progress.forgotten_through or last)

    def _write_messages(self, batch: Batch) -> None:
        intake, recorded = self.intake, self.progress.recorded
        for owner, event in intake.from_the_future:
            self.announcer.watch.note_future(owner, event)
        self.outbox.made += (it for it in intake.dead_letters if it.key not in self._letters_sent)
        intake.from_the_future.clear()
        intake.dead_letters.clear()
        if self.progress.lag is not None:  # Figures from midway through a backlog call nobody.
            self._letters_sent.clear()
            if self._options.announces:
                self.outbox.made += self.announcer.announce(batch, self.totals, recorded)
        self.announcer.write_standings(batch, recorded)
        self.outbox.write(batch)
