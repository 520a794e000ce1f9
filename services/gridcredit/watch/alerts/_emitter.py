"""Turn conditions into alerts: one when a level changes, and one more for new gaps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from gridcredit.events.outputs import Alert
from gridcredit.ledger import Totals
from gridcredit.tariff.calls import AmountsOwed
from gridcredit.watch._state import AlertAndCallState, tag
from gridcredit.watch.alerts import _repeats
from gridcredit.watch.alerts._levels import OWED
from gridcredit.watch.alerts._wording import figures_of
from gridcredit.watch.policy import Policy

_ALWAYS_CRITICAL = (
    *("shortfall", "overdue", "held_event", "rejected_messages", "late_messages"),
    *("large_release", "odd_settlement", "reused_id", "open_transaction"),
    *("unmatched_retraction", "wrong_date"),
)


@dataclass(slots=True, eq=False)
class AlertEmitter:
    """Makes the alerts of one review of a customer. The empty name is the market's."""

    name: str
    standing: AlertAndCallState
    totals: Totals | None
    owed: AmountsOwed
    policy: Policy
    prefix: str
    now: datetime

    def set_level(self, kind: str, level: int, words: Callable[[], str]) -> Iterator[Alert]:
        """Yield an alert if a condition's level has changed, unless it is flapping."""
        standing = self.standing
        if level == standing.level(kind) and f"calm:{kind}" not in standing.since:
            return
        damped = _repeats.is_damped(standing, kind, level, self.policy, self.now)
        if level != standing.level(kind) and not damped:
            yield self.alert(kind, level, words())

    def report_gaps(
        self,
        kind: str,
        level: int,
        gaps: Sequence[str],
        words: Callable[[Sequence[str]], str],
        must_last: timedelta | None = None,
    ) -> Iterator[Alert]:
        """Do as `set_level`, and fire an active alert again for new `gaps`, which `words` gets."""
        standing, before = self.standing, self.standing.level(kind)
        for alert in self.set_level(kind, level, lambda: words(())):
            yield alert
            if level:
                _repeats.remember(standing, kind, gaps)
            else:
                _repeats.forget(standing, kind)
        if level and level == before:
            new = _repeats.gaps_to_report(standing, kind, gaps, self.policy, self.now, must_last)
            if new:
                yield self.alert(kind, level, words(new))

    def alert(self, kind: str, level: int, summary: str, event: str | None = None) -> Alert:
        """Return the customer's next alert."""
        standing = self.standing
        state, severity = "cleared", "info"
        if level:
            state = "raised" if level >= standing.level(kind) else "eased"
            severity = "critical" if self._is_critical(kind, level) else "warning"
        return Alert(
            id=f"AL-{tag(self.prefix, self.name)}-{standing.sequence + 1}",
            time=self.now,
            customer=self.name or None,
            sequence=standing.sequence + 1,
            kind=kind,
            state=state,
            level=level,
            severity=severity,
            summary=summary,
            event=event,
            **figures_of(self.totals),
        )

    def _is_critical(self, kind: str, level: int) -> bool:
        if kind == "utilisation":
            return level >= 100
        if kind in OWED:
            return level >= self.owed.cancel_percent
        return kind in _ALWAYS_CRITICAL
