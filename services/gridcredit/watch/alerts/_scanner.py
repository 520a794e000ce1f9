"""List each customer's gaps. That reads a whole book, so only a few are read in one step."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import get_args

from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.due import Awaited, Feed
from gridcredit.watch.alerts._clock import is_live
from gridcredit.watch.alerts._timetable import PostingCutoff, late_facts
from gridcredit.watch.alerts._wording import GAP_ALERTS

Findings = dict[str, list[str]]
"""By kind of alert, each gap in words."""

_TRANSACTIONS_A_DOSE = 20_000
_PAUSE_PER_TRANSACTION = timedelta(milliseconds=1)
_ALERT_OF = {gap: kind for kind, (gap, _) in GAP_ALERTS.items()}
_OPENINGS = {feed: str(Awaited(feed, "")) for feed in get_args(Feed)}


def feed_of(overdue: str) -> str | None:
    """Return the feed of an overdue fact, given the fact's description."""
    return next((feed for feed, start in _OPENINGS.items() if overdue.startswith(start)), None)


class GapScanner:
    """Keeps the `findings` of each customer that has any."""

    def __init__(self, ledger: Ledger, slack: timedelta) -> None:
        self.findings: dict[str, Findings] = {}
        self.just_read: set[str] = set()
        """The customers whose books have been read. The caller clears it."""
        self._ever_read: set[str] = set()
        self._ledger = ledger
        self._slack = slack
        self._cutoff: PostingCutoff | None = None
        self._waiting: dict[str, None] = {}
        self._feeds: dict[str, list[str]] = {}
        self._paused_until: dict[str, datetime] = {}

    def note_changed(self, names: Iterable[str]) -> None:
        """Queue some books to be read again."""
        self._waiting.update(dict.fromkeys(names))

    def refresh(self, now: datetime) -> list[str]:
        """Read some of the queued books, and return those whose findings have changed."""
        cutoff = None
        if is_live(self._ledger.market.today, now):
            cutoff = PostingCutoff.at(now - self._slack)
        if cutoff != self._cutoff:
            self._cutoff = cutoff
            self.note_changed(sorted(self._ledger.books))
        changed, left = [], _TRANSACTIONS_A_DOSE
        for name in [name for name in self._waiting if self._paused_until.get(name, now) <= now]:
            if left < 0:
                break
            before, book = self.findings.get(name, {}), self._ledger.books.get(name)
            size = sum(len(day.records) for day in book.days.values()) if book else 0
            left -= size
            self._paused_until[name] = now + size * _PAUSE_PER_TRANSACTION
            if self.scan(name) != before:
                changed.append(name)
        return changed

    def is_overdue(self, name: str, totals: Totals) -> bool:
        """Tell whether a customer lacks facts, by the `clock` or by the timetable."""
        return totals.overdue > 0 or "overdue" in self.findings.get(name, ())

    def feeds_of(self, name: str) -> list[str]:
        """Return the feeds from which a customer has overdue facts."""
        return self._feeds.get(name, [])

    def awaiting(self) -> dict[str, int]:
        """Return, by feed, how many customers have overdue facts."""
        return dict(Counter(sorted(feed for feeds in self._feeds.values() for feed in feeds)))

    def scan_once(self, name: str) -> None:
        """Read one book now, unless it has been read before."""
        if name not in self._ever_read:
            self.scan(name)

    def scan(self, name: str) -> Findings:
        """Read one book now."""
        self._waiting.pop(name, None)
        self.just_read.add(name)
        self._ever_read.add(name)
        self.findings.pop(name, None)
        self._feeds.pop(name, None)
        if (book := self._ledger.books.get(name)) is None:
            return {}
        found: dict[str, dict[str, None]] = defaultdict(dict)
        for position in book.positions() if any(book.sums.gaps.values()) else ():
            for gap in position.gaps:
                if kind := _ALERT_OF.get(gap.kind):
                    is_shared = gap.kind in ("overdue", "stale_rate")
                    text = gap.detail if is_shared else f"{position.name}: {gap.detail}"
                    found[kind][text] = None
        for fact in late_facts(book, self._cutoff) if self._cutoff else ():
            found["overdue"][str(fact)] = None
        for day in book.unsettled_days():
            found["unsettled_day"][str(day)] = None
        if overdue := found.get("overdue"):
            self._feeds[name] = sorted(filter(None, set(map(feed_of, overdue))))
        if found:
            self.findings[name] = {kind: list(gaps) for kind, gaps in found.items()}
        return self.findings.get(name, {})
