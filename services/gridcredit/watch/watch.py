"""Keep the standing of each of a ledger's customers, and say what has changed."""

from collections.abc import Iterator
from datetime import datetime

from gridcredit.events import Event
from gridcredit.events.calls import CallAcknowledged
from gridcredit.events.outputs import Alert, AlertKind, CollateralCall
from gridcredit.ledger import Ledger, Totals
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.money import format_cents
from gridcredit.tariff.rules import Rules
from gridcredit.watch import calls
from gridcredit.watch.levels import OWED, levels
from gridcredit.watch.policy import CLOCK_TOLERANCE, Policy
from gridcredit.watch.standing import Standing, tag
from gridcredit.watch.wording import summary

Message = Alert | CollateralCall


class Watch:
    """The market topic's own conditions are kept under the empty name."""

    def __init__(
        self, ledger: Ledger, policy: Policy, prefix: str, standings: dict[str, Standing]
    ) -> None:
        self.standings = standings
        self.changed: set[str] = set()
        """Whose standing has changed since the watch's user last emptied this."""
        self._ledger = ledger
        self._policy = policy
        self._prefix = prefix

    def note(self, message: Message) -> bool:
        """Take in a message as sent, unless a later one is known. Tell if it was."""
        name = message.customer or ""
        if new := self._standing(name).note(message):
            self.changed.add(name)
        return new

    def note_future(self, name: str, event: Event) -> None:
        """Take in an event that is timed ahead of the clock."""
        standing = self._standing(name)
        if standing.future is None or event.time > standing.future[0]:
            standing.future = event.time, f"{event.type} {event.id}"
            self.changed.add(name)

    def review(self, name: str, totals: Totals | None, now: datetime) -> list[Message]:
        """Return the messages that a customer's figures call for, and take them as sent."""
        standing = self._standing(name)
        timers, messages = dict(standing.since), []
        for message in self._messages(name, standing, totals, now):
            self.note(message)
            messages.append(message)
        if standing.since != timers:
            self.changed.add(name)
        return messages

    def _standing(self, name: str) -> Standing:
        if name not in self.standings:
            self.standings[name] = Standing()
        return self.standings[name]

    def _messages(
        self, name: str, standing: Standing, totals: Totals | None, now: datetime
    ) -> Iterator[Message]:
        rules = self._ledger.market.rules.on(now.astimezone(NEW_YORK).date())
        if standing.future or "future_event" in standing.alerts:
            yield from self._future_alert(name, standing, totals, rules, now)
        if totals is None:
            return
        book, grace = self._ledger.books[name], self._policy.grace
        for kind, level in levels(standing, totals, rules.amounts_owed, self._policy, now).items():
            if level != (standing.alerts[kind].level if kind in standing.alerts else 0):
                text = summary(kind, level, book, totals, rules.amounts_owed)
                yield self._alert(name, kind, int(level), text, totals, rules, now)
        if standing.call:
            yield from calls.revise(
                standing, totals, book.inputs.own.all(CallAcknowledged), grace, now
            )
        if (totals.shortfall or standing.since) and calls.is_call_due(
            standing, totals, rules, grace, now
        ):
            yield calls.issue(name, tag(self._prefix, name), standing, totals, rules, now)

    def _future_alert(
        self, name: str, standing: Standing, totals: Totals | None, rules: Rules, now: datetime
    ) -> Iterator[Alert]:
        if standing.future and standing.future[0] <= now + CLOCK_TOLERANCE:
            standing.future = None
            self.changed.add(name)
        whose = name or "The market topic"
        if standing.future and "future_event" not in standing.alerts:
            time, event = standing.future
            text = (
                f"{whose} has an event timed in the future: {event}, at {time.isoformat()}. "
                "It beats every correction that is timed earlier."
            )
            yield self._alert(name, "future_event", 1, text, totals, rules, now)
        elif not standing.future and "future_event" in standing.alerts:
            text = f"{whose} no longer has an event timed in the future."
            yield self._alert(name, "future_event", 0, text, totals, rules, now)

    def _alert(
        self,
        name: str,
        kind: AlertKind,
        level: int,
        text: str,
        totals: Totals | None,
        rules: Rules,
        now: datetime,
    ) -> Alert:
        standing = self.standings[name]
        rising = kind not in standing.alerts or level > standing.alerts[kind].level
        critical_at = {"shortfall": 1, "utilisation": 100}
        critical_at |= dict.fromkeys(OWED, rules.amounts_owed.cancel_percent)
        critical = kind in critical_at and level >= critical_at[kind]
        return Alert(
            id=f"AL-{tag(self._prefix, name)}-{standing.sequence + 1}",
            time=now,
            customer=name or None,
            sequence=standing.sequence + 1,
            kind=kind,
            state="raised" if rising else "eased" if level else "cleared",
            level=level,
            severity="critical" if critical else "warning" if level else "info",
            summary=text,
            requirement=format_cents(totals.requirement) if totals else None,
            credit_support=format_cents(totals.unsecured + totals.collateral) if totals else None,
            shortfall=format_cents(totals.shortfall) if totals else None,
        )
