"""The alerts that follow from a customer's figures, unless the market's one speaks for it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

from gridcredit.events.outputs import Alert, AlertKind
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.watch._health import CustomersWithGap, PartitionHealth
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.alerts._levels import levels
from gridcredit.watch.alerts._market import POOLED, SHARING
from gridcredit.watch.alerts._scanner import GapScanner, feed_of
from gridcredit.watch.alerts._wording import GAP_ALERTS, gap_summary, summary

_OF_GAPS = frozenset((*GAP_ALERTS, "unsettled_day")) - {"unsecured_over_cap"}
_NAMES_SIGNALLED = 5
_NO_TROUBLE = CustomersWithGap(customers=0, names=[])


class CustomerAlerts:
    """Knows which of a partition's customers have each gap that an outage can cause."""

    def __init__(self, ledger: Ledger, scanner: GapScanner) -> None:
        self._ledger = ledger
        self._scanner = scanner
        self._troubled: dict[str, set[str]] = defaultdict(set)

    def troubles(self) -> dict[str, CustomersWithGap]:
        """Return, for the other partitions, which customers have each gap that can be pooled."""
        found = {
            kind: CustomersWithGap(customers=len(names), names=sorted(names)[:_NAMES_SIGNALLED])
            for kind, names in sorted(self._troubled.items())
            if names
        }
        if "overdue" in found:
            found["overdue"].awaiting = self._scanner.awaiting()
            found["overdue"].feeds = sorted(found["overdue"].awaiting)
        return found

    def alerts(
        self, speaker: AlertEmitter, book: Book, totals: Totals, everyone: PartitionHealth
    ) -> Iterator[Alert]:
        """Yield what has changed for one customer."""
        name, standing, scanner = speaker.name, speaker.standing, self._scanner
        if "overdue" in standing.alerts or "begun:overdue" in standing.since:
            scanner.scan_once(name)  # After a takeover, an unread book is not a sound one.
        found = levels(standing, totals, speaker.owed, speaker.policy, speaker.now)
        found["overdue"] = scanner.is_overdue(name, totals)
        is_troubled = any(name in names for names in self._troubled.values())
        if not (standing.alerts or is_troubled or any(found.values())):
            return
        for kind, reached in found.items():
            if not (reached or kind in standing.alerts or name in self._troubled.get(kind, ())):
                continue
            level = int(reached)
            if kind in POOLED:
                level = self._unless_pooled(speaker, kind, level, everyone)
            words = partial(self._words, speaker, book, totals, everyone, kind, level)
            if kind not in _OF_GAPS:
                yield from speaker.of_level(kind, level, partial(words, ()))
                continue
            if level > standing.level(kind):
                scanner.scan(name)
            gaps = scanner.findings.get(name, {}).get(kind, ())
            must_last = speaker.policy.incomplete_after if kind == "incomplete" else None
            yield from speaker.of_gaps(kind, level, gaps, words, must_last)

    def _words(
        self,
        speaker: AlertEmitter,
        book: Book,
        totals: Totals,
        everyone: PartitionHealth,
        kind: str,
        level: int,
        new: Sequence[str],
    ) -> str:
        if new:
            return gap_summary(speaker.name, kind, new, new=True)
        if kind == "overdue":
            gaps = self._scanner.findings.get(speaker.name, {}).get(kind, ()) if level else ()
            own = self._own_feeds(speaker, everyone)
            own_first = sorted(gaps, key=lambda gap: feed_of(gap) not in own)
            return gap_summary(speaker.name, kind, own_first)
        return summary(cast(AlertKind, kind), level, book, totals, speaker.owed)

    def _unless_pooled(
        self, speaker: AlertEmitter, kind: str, level: int, everyone: PartitionHealth
    ) -> int:
        """Keep a new alert back until it is known whether the market's one speaks for it."""
        standing, least, now = speaker.standing, speaker.policy.outage_customers, speaker.now
        troubled = self._troubled[kind]
        troubled.add(speaker.name) if level else troubled.discard(speaker.name)
        is_new = bool(level) and kind not in standing.alerts
        is_apart = is_new and kind == "overdue" and bool(self._own_feeds(speaker, everyone))
        stays_apart = standing.has_lasted(f"apart:{kind}", is_apart, SHARING, now)
        could_be = kind == "overdue" or max(everyone.customers, len(self._ledger.books)) >= least
        if not standing.has_lasted(f"begun:{kind}", is_new, SHARING * could_be, now):
            return 0 if is_new else level
        others = everyone.troubles.get(kind, _NO_TROUBLE).customers
        if max(others, len(troubled)) >= least and not stays_apart:
            return 0
        del standing.since[f"begun:{kind}"]
        standing.since.pop(f"apart:{kind}", None)
        return level

    def _own_feeds(self, speaker: AlertEmitter, everyone: PartitionHealth) -> list[str]:
        """Return the feeds that a customer waits for, and too few others for an outage."""
        awaiting = everyone.troubles.get("overdue", _NO_TROUBLE).awaiting
        feeds, least = self._scanner.feeds_of(speaker.name), speaker.policy.outage_customers
        return [feed for feed in feeds if awaiting.get(feed, 0) < least]
