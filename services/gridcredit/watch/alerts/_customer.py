"""The alerts that follow from a customer's figures, unless a market alert covers them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from typing import cast

from gridcredit.events.outputs import Alert, AlertKind
from gridcredit.ledger import Ledger, Totals
from gridcredit.ledger.book import Book
from gridcredit.watch._health import CustomersWithGap, PartitionHealth
from gridcredit.watch.alerts._emitter import AlertEmitter
from gridcredit.watch.alerts._levels import levels
from gridcredit.watch.alerts._market import NAMES_SHOWN, NOBODY, POOLED, SHARING
from gridcredit.watch.alerts._scanner import GapScanner, feed_of
from gridcredit.watch.alerts._wording import GAP_ALERTS, gap_summary, summary

_LISTS_GAPS = frozenset((*GAP_ALERTS, "unsettled_day")) - {"unsecured_over_cap"}


class CustomerAlerts:
    """Reviews a partition's customers, and tracks who has each gap that an outage can cause."""

    def __init__(self, ledger: Ledger, scanner: GapScanner) -> None:
        self._ledger = ledger
        self._scanner = scanner
        self._with_gap: dict[str, set[str]] = defaultdict(set)

    def troubles(self) -> dict[str, CustomersWithGap]:
        """Return which customers have each `POOLED` gap, to share with the other partitions."""
        found = {
            kind: CustomersWithGap(customers=len(names), names=sorted(names)[:NAMES_SHOWN])
            for kind, names in sorted(self._with_gap.items())
            if names
        }
        if "overdue" in found:
            found["overdue"].awaiting = self._scanner.awaiting()
            found["overdue"].feeds = sorted(found["overdue"].awaiting)
        return found

    def review(
        self, emitter: AlertEmitter, book: Book, totals: Totals, everyone: PartitionHealth
    ) -> Iterator[Alert]:
        """Yield the alerts that fire, ease or clear for one customer."""
        name, standing, scanner = emitter.name, emitter.standing, self._scanner
        if "overdue" in standing.alerts or "begun:overdue" in standing.since:
            scanner.scan_once(name)  # After a takeover, its gaps are not known until then.
        found = levels(standing, totals, emitter.owed, emitter.policy, emitter.now)
        found["overdue"] = scanner.is_overdue(name, totals)
        has_gap = any(name in names for names in self._with_gap.values())
        if not (standing.alerts or has_gap or any(found.values())):
            return
        for kind, reached in found.items():
            if not (reached or kind in standing.alerts or name in self._with_gap.get(kind, ())):
                continue
            level = int(reached)
            if kind in POOLED:
                level = self._unless_pooled(emitter, kind, level, everyone)
            words = partial(self._words, emitter, book, totals, everyone, kind, level)
            if kind not in _LISTS_GAPS:
                yield from emitter.set_level(kind, level, partial(words, ()))
                continue
            if level > standing.level(kind):
                scanner.scan(name)
            gaps = scanner.findings.get(name, {}).get(kind, ())
            must_last = emitter.policy.incomplete_after if kind == "incomplete" else None
            yield from emitter.report_gaps(kind, level, gaps, words, must_last)

    def _words(
        self,
        emitter: AlertEmitter,
        book: Book,
        totals: Totals,
        everyone: PartitionHealth,
        kind: str,
        level: int,
        new: Sequence[str],
    ) -> str:
        if new:
            return gap_summary(emitter.name, kind, new, new=True)
        if kind == "overdue":
            gaps = self._scanner.findings.get(emitter.name, {}).get(kind, ()) if level else ()
            own = self._own_feeds(emitter, everyone)
            own_first = sorted(gaps, key=lambda gap: feed_of(gap) not in own)
            return gap_summary(emitter.name, kind, own_first)
        return summary(cast(AlertKind, kind), level, book, totals, emitter.owed)

    def _unless_pooled(
        self, emitter: AlertEmitter, kind: str, level: int, everyone: PartitionHealth
    ) -> int:
        """Return 0 for a new alert that a market alert covers, or may yet turn out to cover."""
        standing, least, now = emitter.standing, emitter.policy.outage_customers, emitter.now
        affected = self._with_gap[kind]
        if level:
            affected.add(emitter.name)
        else:
            affected.discard(emitter.name)
        if not level or kind in standing.alerts:
            standing.stop(f"begun:{kind}", f"apart:{kind}")
            return level

        has_own_feed = kind == "overdue" and bool(self._own_feeds(emitter, everyone))
        is_outside_outage = standing.has_lasted(f"apart:{kind}", has_own_feed, SHARING, now)
        began = standing.since.setdefault(f"begun:{kind}", now)
        customers = max(everyone.customers, len(self._ledger.books))
        may_be_outage = kind == "overdue" or customers >= least
        if now - began < (SHARING if may_be_outage else timedelta(0)):
            return 0
        is_outage = max(everyone.troubles.get(kind, NOBODY).customers, len(affected)) >= least
        if is_outage and not is_outside_outage:
            return 0
        standing.stop(f"begun:{kind}", f"apart:{kind}")
        return level

    def _own_feeds(self, emitter: AlertEmitter, everyone: PartitionHealth) -> list[str]:
        """Return the feeds that a customer waits for, except those that have an outage."""
        awaiting = everyone.troubles.get("overdue", NOBODY).awaiting
        feeds, least = self._scanner.feeds_of(emitter.name), emitter.policy.outage_customers
        return [feed for feed in feeds if awaiting.get(feed, 0) < least]
