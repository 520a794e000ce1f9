"""One partition in memory, and the batch that brings Redis up to it. No I/O and no clock."""

import logging
from collections.abc import Mapping
from datetime import date, datetime, timedelta

from gridcredit.bus import Bounds, Outgoing, Place
from gridcredit.errors import StateError
from gridcredit.events.catalog import CUSTOMER_TOPICS, MARKET_TOPIC
from gridcredit.ledger import Totals
from gridcredit.monitor.announcer import Announcer
from gridcredit.monitor.closings import has_reached
from gridcredit.monitor.intake import Intake
from gridcredit.monitor.journal import Journal
from gridcredit.monitor.options import MonitorOptions
from gridcredit.store.records import compact_json, pack_outgoing, position_field
from gridcredit.store.snapshot import Snapshot, restore
from gridcredit.store.writer import Batch, Lease

log = logging.getLogger(__name__)


class Partition:
    """The customers of partition n of every customer topic, with their own copy of the market."""

    def __init__(
        self,
        number: int,
        of: int,
        prefix: str,
        options: MonitorOptions,
        lease: Lease,
        snapshot: Snapshot,
    ) -> None:
        self.number = number
        self.places: list[Place] = [
            *((name, number) for name in CUSTOMER_TOPICS),
            (MARKET_TOPIC, 0),
        ]
        self.progress = snapshot.progress
        self.totals: dict[str, Totals] = {}
        self.confirmed = 0.0
        """When the last batch that passed the fence was made, in seconds since 1970."""
        self.batch: Batch | None = None
        """Made, and not known to be written."""
        self.outbox: list[Outgoing] = list(snapshot.outbox)
        """Written, and not known to be published."""
        self._prefix = prefix
        self._options = options
        self._lease = lease
        self._journal = Journal(snapshot)
        self._outgoing: list[Outgoing] = []
        self._published = 0
        self._swept: date | None = None
        self._first_ends: Mapping[str, int] | None = None
        self.intake = Intake(prefix, number, of, options.rules, self.progress, self._journal)
        self.ledger = self.intake.ledger
        restore(self.ledger, snapshot.live.items())
        self.announcer = Announcer(number, prefix, options, self.ledger, snapshot.standings)
        self._stored: Snapshot | None = snapshot
        self.progress.lag = None

    def offset(self, place: Place) -> int:
        """Return the next offset to read at one of `places`."""
        return self.progress.offsets.get(place[0], 0)

    def is_behind_the_market(self) -> bool:
        """Tell whether some of what the market topic held at the claim is still unread."""
        return self.offset((MARKET_TOPIC, 0)) < (self._first_ends or {}).get(MARKET_TOPIC, 0)

    def observe(self, bounds: Mapping[Place, Bounds], positions: Mapping[Place, int]) -> None:
        """Take what the topics hold now, and how far past its last message each was read."""
        for place in self.places:
            offset, (first, end) = max(self.offset(place), positions.get(place, 0)), bounds[place]
            if offset < first or (offset > end and self._first_ends is None):
                cause = (
                    "retention has removed messages"
                    if offset < first
                    else "it has lost messages or been made anew"
                )
                raise StateError(
                    f"offset {offset} of {self._prefix}.{place[0]} partition {place[1]} is needed "
                    f"next, but the partition runs from {first} to {end}: {cause}"
                )
            self.progress.offsets[place[0]] = offset
        ends = {place[0]: bounds[place].end for place in self.places}
        self._first_ends = self._first_ends or ends
        self.intake.closings.note_ends(ends)
        self.progress.announced = {place[0]: bounds[place].end for place in self.announcer.places}
        self.announcer.review_all()
        if has_reached(self.progress, self._first_ends):
            lags = (bounds[place].end - self.offset(place) for place in self.places)
            self.progress.lag = sum(max(lag, 0) for lag in lags)

    def prepare(self, now: datetime) -> None:
        """Price what has changed, and make the next `batch`."""
        batch, progress, keys = Batch(self._lease), self.progress, self._lease.keys
        progress.recorded = max(progress.recorded, int(now.timestamp() * 1000))
        self._journal.write(batch, progress.recorded)
        self._write_positions(batch)
        self._write_totals(batch)
        self._drop_closed_days(batch)
        for owner, event in self.intake.from_the_future:
            self.announcer.watch.note_future(owner, event)
        self.intake.from_the_future.clear()
        if progress.lag is not None:  # Figures from midway through a backlog must call nobody.
            self._outgoing += self.announcer.announce(batch, self.totals, progress.recorded)
        self.announcer.write_standings(batch, progress.recorded)

        self._outgoing += self.intake.dead_letters
        self.intake.dead_letters.clear()
        if self._published:
            batch.write("LTRIM", keys.outbox, self._published, -1)
            self._published = 0
        batch.write_many("RPUSH", keys.outbox, [pack_outgoing(each) for each in self._outgoing])
        batch.finish(progress)
        self.batch, self._stored = batch, None

    def committed(self) -> None:
        """Note that `batch` is written, which frees its messages for publishing."""
        self._lease.commit += 1
        self.confirmed = self.progress.recorded / 1000
        self.batch = None
        self.outbox += self._outgoing
        self._outgoing = []

    def published(self) -> None:
        """Note that all of `outbox` is published. The next batch takes it out of Redis."""
        self._published += len(self.outbox)
        self.outbox = []

    def _write_positions(self, batch: Batch) -> None:
        amounts = {position_field(moved): moved.cents for moved in self.ledger.reprice()}
        if self._stored is not None:
            amounts = self._unlike_stored(batch, amounts, self._stored)
        key = self._lease.keys.positions
        batch.write_many(
            "HSET", key, [part for pair in amounts.items() if pair[1] for part in pair]
        )
        batch.write_many("HDEL", key, [field for field, cents in amounts.items() if not cents])

    def _unlike_stored(
        self, batch: Batch, amounts: dict[str, int], stored: Snapshot
    ) -> dict[str, int]:
        """All was priced afresh on the claim, by this monitor's rules. Keep what came out anew."""
        rules = self._options.rules
        if self.progress.rules not in ("", rules.fingerprint):
            change = self.number, self.progress.rules, rules.fingerprint
            log.warning("partition %d is repriced: its rules were %s and are now %s", *change)
        self.progress.rules = rules.fingerprint
        batch.write("HSET", self._lease.keys.meta, "rules", compact_json(rules.overlays))
        amounts = dict.fromkeys(stored.positions, 0) | amounts
        return {
            name: cents for name, cents in amounts.items() if cents != stored.positions.get(name)
        }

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
        self._journal.archive(batch, self.ledger.sweep(through))
        last = self._journal.forget(batch, through - timedelta(days=self._options.history_days))
        if last is not None:
            self.progress.forgotten_through = max(last, self.progress.forgotten_through or last)
