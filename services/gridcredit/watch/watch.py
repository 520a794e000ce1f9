"""Keep the standing of each of a ledger's customers, and say what has changed."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import cast

from gridcredit.events import Event
from gridcredit.events.calls import CallAcknowledged, CallDisputed, CallExtended
from gridcredit.events.outputs import Alert, AlertKind, CollateralCall
from gridcredit.events.profiles import CustomerProfile
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.ledger.totals import NO_FIGURES
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.rules import Rules
from gridcredit.watch import calls, incidents
from gridcredit.watch.flux import Flux, stop_posting_timers
from gridcredit.watch.forecast import Forecast
from gridcredit.watch.levels import levels
from gridcredit.watch.market import POOLED, SHARING, of_the_market
from gridcredit.watch.policy import Policy
from gridcredit.watch.scanner import Scanner
from gridcredit.watch.signals import Signals, Trouble
from gridcredit.watch.speaker import Speaker
from gridcredit.watch.standing import Notice, Standing, tag
from gridcredit.watch.wording import GAP_ALERTS, gap_summary, summary

Message = Alert | CollateralCall

_OF_GAPS = frozenset((*GAP_ALERTS, "unsettled_day")) - {"unsecured_over_cap"}
_MOST_NOTICES = 20
_NAMES_SIGNALLED = 5
_FLUX_REST = timedelta(seconds=1)


class Watch:
    """The whole market's conditions are kept under the empty name."""

    def __init__(
        self, ledger: Ledger, policy: Policy, prefix: str, standings: dict[str, Standing]
    ) -> None:
        self.standings = standings
        self.changed: set[str] = set()
        """Whose standing has changed since the watch's user last emptied this."""
        self.held: dict[str, list[incidents.Held]] = {}
        """By owner, the events that are held, oldest first."""
        self.everyone = Signals()
        """The signals of all partitions together."""
        self.scanner = Scanner(ledger, policy.feed_slack)
        self.forecast = Forecast(ledger, policy)
        self.flux = Flux(ledger, policy.posting_wait)
        self._ledger = ledger
        self._policy = policy
        self._prefix = prefix
        self._troubled: dict[str, set[str]] = defaultdict(set)
        self._in_flux_until: dict[str, datetime] = {}

    def note(self, message: Message) -> bool:
        """Take in a message as sent, unless a later one is known. Tell if it was."""
        name = message.customer or ""
        if new := self.standing(name).note(message):
            self.changed.add(name)
        return new

    def note_future(self, name: str, event: Event) -> None:
        """Take in an event that is timed ahead of the clock."""
        standing = self.standing(name)
        if standing.future is None or event.time > standing.future[0]:
            standing.future = event.time, f"{event.type} {event.id}"
            self.changed.add(name)

    def notify(self, name: str, notice: Notice | None) -> None:
        """Have an alert sent at the next review, if there is a `notice`."""
        if notice:
            waiting = self.standing(name).notices
            waiting[_MOST_NOTICES - 1 :] = [notice]
            self.changed.add(name)

    def review(self, name: str, totals: Totals | None, now: datetime) -> list[Message]:
        """Return the messages that a customer's figures call for, and take them as sent."""
        standing = self.standing(name)
        before, messages = (dict(standing.since), standing.edits), []
        for message in self._messages(name, standing, totals, now):
            self.note(message)
            messages.append(message)
        if (standing.since, standing.edits) != before:
            self.changed.add(name)
        return messages

    def standing(self, name: str) -> Standing:
        """Return a customer's standing, which is blank if nothing has been said of it."""
        if name not in self.standings:
            self.standings[name] = Standing()
        return self.standings[name]

    def troubles(self) -> dict[str, Trouble]:
        """Return, for the other partitions, which customers have each gap that can be pooled."""
        found = {
            kind: Trouble(customers=len(names), names=sorted(names)[:_NAMES_SIGNALLED])
            for kind, names in sorted(self._troubled.items())
            if names
        }
        if "overdue" in found:
            found["overdue"].feeds = self.scanner.feeds_awaited()
        return found

    def _messages(
        self, name: str, standing: Standing, totals: Totals | None, now: datetime
    ) -> Iterator[Message]:
        ledger = self._ledger
        rules = ledger.market.rules.on(now.astimezone(NEW_YORK).date())
        speaker = Speaker(
            name, standing, totals, rules.amounts_owed, self._policy, self._prefix, now
        )
        book, retracted = ledger.books.get(name), ledger.retractions.get(name, {})
        if standing.future or standing.alerts or standing.notices or name in self.held:
            yield from incidents.of_the_future(speaker, retracted)
            yield from incidents.of_held(speaker, self.held.get(name, ()))
            any_retracted = ChainMap(retracted, ledger.retractions.get("", {}))
            yield from incidents.of_notices(speaker, any_retracted, bool(name) and book is None)
        if not name:
            yield from of_the_market(speaker, ledger.market, self.everyone, self.flux.loads(now))
            return
        if book is None:  # It is gone, or all of its events are held.
            book = Book(name, ledger.market, {})
            totals = NO_FIGURES
        profile = book.inputs.own.one(CustomerProfile)
        if (legal_name := profile.legal_name if profile else None) != standing.legal_name:
            standing.legal_name = legal_name
            standing.edits += 1
        if totals is not None:
            yield from self._of_figures(speaker, book, totals)
            yield from self.forecast.alerts(speaker)
            if standing.call or standing.since or totals.shortfall:
                yield from self._of_calls(speaker, book, totals, rules)

    def _of_figures(self, speaker: Speaker, book: Book, totals: Totals) -> Iterator[Alert]:
        name, standing, alerts = speaker.name, speaker.standing, speaker.standing.alerts
        found = levels(standing, totals, speaker.owed, self._policy, speaker.now)
        findings = self.scanner.findings.get(name, {})
        found["overdue"] = totals.overdue > 0 or "overdue" in findings
        for kind, level in found.items():
            if not (level or kind in alerts or name in self._troubled.get(kind, ())):
                continue
            level = self._unless_pooled(speaker, kind, int(level)) if kind in POOLED else int(level)
            words = partial(self._words, speaker, book, totals, kind, level)
            if kind not in _OF_GAPS:
                yield from speaker.of_level(kind, level, partial(words, ()))
                continue
            if level != standing.level(kind):
                findings = self.scanner.scan(name)
            must_last = self._policy.incomplete_after if kind == "incomplete" else None
            yield from speaker.of_gaps(kind, level, findings.get(kind, ()), words, must_last)

    def _words(
        self,
        speaker: Speaker,
        book: Book,
        totals: Totals,
        kind: str,
        level: int,
        new: Sequence[str],
    ) -> str:
        if new:
            return gap_summary(speaker.name, kind, new, new=True)
        if kind == "overdue":
            gaps = self.scanner.findings.get(speaker.name, {}).get(kind, ())
            return gap_summary(speaker.name, kind, gaps if level else ())
        return summary(cast(AlertKind, kind), level, book, totals, speaker.owed)

    def _unless_pooled(self, speaker: Speaker, kind: str, level: int) -> int:
        """Keep a new alert back until it is known whether the market's one speaks for it."""
        standing, everyone, least = speaker.standing, self.everyone, self._policy.outage_customers
        troubled = self._troubled[kind]
        troubled.add(speaker.name) if level else troubled.discard(speaker.name)
        is_new = bool(level) and kind not in standing.alerts
        could_be = kind == "overdue" or max(everyone.customers, len(self._ledger.books)) >= least
        if not standing.has_lasted(f"begun:{kind}", is_new, SHARING * could_be, speaker.now):
            return 0 if is_new else level
        others = everyone.troubles[kind].customers if kind in everyone.troubles else 0
        if max(others, len(troubled)) >= least:
            return 0
        del standing.since[f"begun:{kind}"]
        return level

    def _of_calls(
        self, speaker: Speaker, book: Book, totals: Totals, rules: Rules
    ) -> Iterator[Message]:
        name, standing, policy, now = speaker.name, speaker.standing, self._policy, speaker.now
        is_in_flux = partial(self._is_in_flux, standing, book, now)
        in_doubt, own = totals.overdue > 0 or name in self.held, book.inputs.own
        if call := standing.open_call:
            confirmation = self._ledger.confirmation(name, call.id)
            terms = own.all(CallDisputed).get(call.id), own.all(CallExtended).get(call.id)
            circumstances = calls.Circumstances(policy, in_doubt, confirmation, is_in_flux, *terms)
            seen = own.all(CallAcknowledged)
            yield from calls.revise(standing, totals, seen, policy.grace, now, circumstances)
        waits = in_doubt and now - standing.since.get("curing", now) >= policy.cure_after
        waits &= "curing" in standing.since
        yield from speaker.of_level("cure_waiting", int(waits), partial(_cure_waits, name, waits))
        if not totals.shortfall:
            stop_posting_timers(standing)
        if calls.is_call_due(standing, totals, rules, policy.grace, now) and not is_in_flux():
            its = tag(self._prefix, name)
            yield calls.issue(name, its, standing, totals, rules, now, policy.keep_due_days)

    def _is_in_flux(self, standing: Standing, book: Book, now: datetime) -> bool:
        name = book.sums.customer
        if now < self._in_flux_until.get(name, now):
            return True
        if self.flux.holds_for(standing, book, now):
            self._in_flux_until[name] = now + _FLUX_REST
            return True
        return False


def _cure_waits(name: str, waits: bool) -> str:
    if not waits:
        return f"No call of {name} waits for its cure to be confirmed."
    return (
        f"{name} is no longer short, but its call stays open while facts are held or overdue. "
        "Have them sent, or confirm the cure with `gridcredit confirm-cure`."
    )
