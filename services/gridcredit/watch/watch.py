"""Review the customers of one ledger, and return the alerts and calls that are due."""

from collections.abc import Callable, Iterator
from datetime import datetime

from gridcredit.events._decoder import DecodedEvent
from gridcredit.events.market import Clock
from gridcredit.events.outputs import Alert, CollateralCall
from gridcredit.events.profiles import CustomerProfile
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.tariff.calendar import local_day
from gridcredit.tariff.rules import Rules
from gridcredit.watch._health import PartitionHealth
from gridcredit.watch._state import AlertAndCallState, PendingAlert
from gridcredit.watch.alerts import _incidents
from gridcredit.watch.alerts._clock import clock_alerts
from gridcredit.watch.alerts._customer import CustomerAlerts
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.alerts._forecast import ShortfallForecast
from gridcredit.watch.alerts._market import market_alerts
from gridcredit.watch.alerts._scanner import GapScanner
from gridcredit.watch.calls._postings import PostingInProgress
from gridcredit.watch.calls._review import review_call
from gridcredit.watch.policy import CLOCK_TOLERANCE, Policy

Message = Alert | CollateralCall


class Watch:
    """Keeps each customer's alert and call state. The market's is under the empty name."""

    def __init__(
        self, ledger: Ledger, policy: Policy, prefix: str, standings: dict[str, AlertAndCallState]
    ) -> None:
        self.standings = standings
        self.changed: set[str] = set()
        """The customers whose state must be stored. The caller clears it."""
        self.held: dict[str, list[_incidents.HeldEvent]] = {}
        """By owner, the events that are held, oldest first."""
        self.lacks_days: Callable[[str], bool] = lambda _: False
        """Tells whether a customer's figures wait for an old day."""
        self.everyone = PartitionHealth()
        """The combined health of all partitions."""
        self.machine_time: datetime | None = None
        """The clock's own reading. Reviews are timed later while the state is ahead of it."""
        self.scanner = GapScanner(ledger, policy.feed_slack)
        self.conditions = CustomerAlerts(ledger, self.scanner)
        self.forecast = ShortfallForecast(ledger, policy)
        self.flux = PostingInProgress(ledger, policy.posting_wait)
        self._ledger = ledger
        self._policy = policy
        self._prefix = prefix
        self._rules_at: tuple[datetime, Rules] | None = None

    def note(self, message: Message) -> bool:
        """Record a sent message. Return false, and change nothing, if it is already recorded."""
        name = message.customer or ""
        if new := self.standing(name).note(message):
            self.changed.add(name)
        return new

    def note_future(self, name: str, event: DecodedEvent) -> None:
        """Record an event that is timed ahead of the clock."""
        standing = self.standing(name)
        if standing.future is None or event.time > standing.future[0]:
            standing.future = event.time, f"{event.type} {event.id}"
            self.changed.add(name)

    def note_future_facts(self, now: datetime, *, with_market: bool) -> None:
        """Record the facts that are timed ahead of a clock which has just been put right."""
        tables = {name: book.inputs.own for name, book in self._ledger.books.items()}
        if with_market:
            tables[""] = self._ledger.market.facts
        for name, facts in tables.items():
            for event in facts.winners():
                if event.time > now + CLOCK_TOLERANCE and type(event) is not Clock:
                    self.note_future(name, event)

    def notify(self, name: str, notice: PendingAlert | None) -> None:
        """Queue a one-off alert for the next review, if one is given."""
        if notice:
            self.standing(name).notify(notice)
            self.changed.add(name)

    def refresh(self, now: datetime) -> list[str]:
        """Read some of the books that have changed. Return the customers that need a review."""
        due = self.scanner.refresh(now) + self.forecast.refresh(now)
        for name in sorted(self.scanner.just_read):
            if self.flux.time_postings(self.standing(name), self._ledger.books.get(name), now):
                self.changed.add(name)
        self.scanner.just_read.clear()
        return due

    def review(self, name: str, totals: Totals | None, now: datetime) -> list[Message]:
        """Return the messages that a customer's figures call for, and record them as sent."""
        standing = self.standing(name)
        before, messages = (dict(standing.since), standing.edits), []
        standing.go_back_to(now)
        for message in self._messages(name, standing, totals, now):
            self.note(message)
            messages.append(message)
        if (standing.since, standing.edits) != before:
            self.changed.add(name)
        return messages

    def standing(self, name: str) -> AlertAndCallState:
        """Return a customer's state, which is blank if it has had no alert or call."""
        if name not in self.standings:
            self.standings[name] = AlertAndCallState()
        return self.standings[name]

    def _messages(
        self, name: str, standing: AlertAndCallState, totals: Totals | None, now: datetime
    ) -> Iterator[Message]:
        ledger = self._ledger
        if self._rules_at is None or self._rules_at[0] is not now:
            self._rules_at = now, ledger.market.rules.on(local_day(now))
        rules = self._rules_at[1]
        emitter = AlertEmitter(
            name, standing, totals, rules.amounts_owed, self._policy, self._prefix, now
        )
        book, retracted = ledger.books.get(name), ledger.retractions.get(name, {})
        if standing.since:
            _incidents.check_unmatched_retractions(emitter, ledger.unmatched)
        if standing.future or standing.alerts or standing.notices or name in self.held:
            yield from _incidents.future_event_alerts(emitter, retracted)
            yield from _incidents.held_event_alerts(emitter, self.held.get(name, ()))
            is_gone = bool(name) and book is None
            yield from _incidents.one_off_alerts(emitter, ledger.retractions, is_gone)
        if not name:
            yield from market_alerts(emitter, ledger.market, self.everyone, self.flux.loads(now))
            yield from clock_alerts(emitter, ledger.market, self.machine_time)
            return
        if book is None:  # It is gone, or all of its events are held.
            book = Book(name, ledger.market, {})
            totals = NO_FIGURES
        profile = book.inputs.own.one(CustomerProfile)
        if (legal_name := profile.legal_name if profile else None) != standing.legal_name:
            standing.legal_name = legal_name
            standing.edits += 1
        if totals is not None:
            yield from self.conditions.review(emitter, book, totals, self.everyone)
            yield from self.forecast.review(emitter)
            if standing.call or standing.since or totals.shortfall:
                lacks_events = name in self.held or self.lacks_days(name)
                doubt = lacks_events or self.scanner.is_overdue(name, totals)
                yield from review_call(
                    emitter, ledger, book, totals, rules, self.flux, in_doubt=doubt
                )
