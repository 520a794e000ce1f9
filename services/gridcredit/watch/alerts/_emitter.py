"""Turn one standing's conditions into alerts: each change once, and news again."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, Literal

from gridcredit.events.outputs import Alert
from gridcredit.ledger import Totals
from gridcredit.tariff.calls import AmountsOwed
from gridcredit.watch._state import AlertAndCallState, tag
from gridcredit.watch.alerts import _repeats as repeats
from gridcredit.watch.alerts._levels import OWED
from gridcredit.watch.alerts._wording import figures_of
from gridcredit.watch.policy import Policy

_ALWAYS_CRITICAL = (
    *("shortfall", "overdue", "held_event", "rejected_messages", "late_messages"),
    *("large_release", "odd_settlement", "reused_id", "open_transaction"),
    *("unmatched_retraction", "wrong_date"),
)


class AlertEmitter:
    """Speaks for one customer, or with the empty name for the market, at one moment."""

    __slots__ = ("name", "now", "owed", "policy", "prefix", "standing", "totals")

    def __init__(
        self,
        name: str,
        standing: AlertAndCallState,
        totals: Totals | None,
        owed: AmountsOwed,
        policy: Policy,
        prefix: str,
        now: datetime,
    ) -> None:
        self.name = name
        self.standing = standing
        self.totals = totals
        self.owed = owed
        self.policy = policy
        self.prefix = prefix
        self.now = now

    def of_level(self, kind: str, level: int, words: Callable[[], str]) -> Iterator[Alert]:
        """Yield an alert if a condition's level has changed, unless it is flapping."""
        standing = self.standing
        if level == standing.level(kind) and f"calm:{kind}" not in standing.since:
            return
        damped = repeats.is_damped(standing, kind, level, self.policy, self.now)
        if level != standing.level(kind) and not damped:
            yield self.alert(kind, level, words())

    def of_gaps(
        self,
        kind: str,
        level: int,
        gaps: Sequence[str],
        words: Callable[[Sequence[str]], str],
        must_last: timedelta | None = None,
    ) -> Iterator[Alert]:
        """As `of_level`, and speak again of new `gaps`. `words` is given those, if any."""
        standing, was = self.standing, self.standing.level(kind)
        for alert in self.of_level(kind, level, lambda: words(())):
            yield alert
            repeats.remember(standing, kind, gaps) if level else repeats.forget(standing, kind)
        stands = was and level == was
        if stands and (new := repeats.news(standing, kind, gaps, self.policy, self.now, must_last)):
            yield self.alert(kind, level, words(new))

    def alert(self, kind: str, level: int, summary: str, event: str | None = None) -> Alert:
        """Return the standing's next alert."""
        standing = self.standing
        critical_at = {"utilisation": 100, **dict.fromkeys(_ALWAYS_CRITICAL, 1)}
        critical_at |= dict.fromkeys(OWED, self.owed.cancel_percent)
        critical = kind in critical_at and level >= critical_at[kind]
        state: Literal["raised", "eased", "cleared"] = "cleared"
        if level:
            state = "raised" if level >= standing.level(kind) else "eased"
        figures: dict[str, Any] = figures_of(self.totals)
        return Alert(
            id=f"AL-{tag(self.prefix, self.name)}-{standing.sequence + 1}",
            time=self.now,
            customer=self.name or None,
            sequence=standing.sequence + 1,
            kind=kind,
            state=state,
            level=level,
            severity="critical" if critical else "warning" if level else "info",
            summary=summary,
            event=event,
            **figures,
        )
