"""Look over each batch for events that someone should know of, and keep the signals current."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from heapq import heappop, heappush
from itertools import count

from gridcredit.events import Event, parse_event
from gridcredit.events._rule_set import RuleSet
from gridcredit.events.accounts import Settlement
from gridcredit.events.corrections import MarketRetraction
from gridcredit.ledger import Totals
from gridcredit.ledger.ledger import owner_of
from gridcredit.ledger.position import Position
from gridcredit.monitor.intake._intake import Intake
from gridcredit.monitor.intake._journal import Journal
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.queries._board import Board
from gridcredit.watch._health import PartitionHealth
from gridcredit.watch._state import PendingAlert
from gridcredit.watch.alerts._incidents import expect_match
from gridcredit.watch.anomalies import _amounts as surprises
from gridcredit.watch.anomalies._names import NameIndex
from gridcredit.watch.anomalies._wires import odd_wire, undone_returns
from gridcredit.watch.calls._cure import doubt_support, note_new_rules
from gridcredit.watch.policy import Policy
from gridcredit.watch.watch import Watch

_UNTIL_ALL_ARE_STORED = timedelta(seconds=2)
_COMPARE_AGAIN = [timedelta(seconds=2 * 4**n) for n in range(9)]
"""The pauses between tries, which end after two days."""


class AnomalyDetector:
    """Gives a partition's watch the notices that its figures alone would not."""

    def __init__(self, intake: Intake, journal: Journal, watch: Watch, policy: Policy) -> None:
        self._intake = intake
        self._ledger = intake.ledger
        self._journal = journal
        self._watch = watch
        self._policy = policy
        self._uncompared: list[tuple[datetime, int, int, Settlement]] = []
        """A heap of settlements that came before their days' final facts, by when to try again."""
        self._turns = count()
        self._new_names = {name for name, its in watch.standings.items() if "new_name" in its.since}

    def look(
        self,
        before: Mapping[str, Totals],
        after: Mapping[str, Totals],
        moved: Sequence[Position],
        now: datetime,
        *,
        falls: bool = True,
    ) -> None:
        """Look at a batch that is priced, and not yet written. `after` has those who changed."""
        watch, policy, noted = self._watch, self._policy, self._intake.to_review
        for name in [name for name in after if name not in before]:
            watch.standing(name).since["new_name"] = now
            watch.changed.add(name)
            self._new_names.add(name)
        for event in noted.reused:
            summary = (
                f"The {event.type} {event.id} is not counted, because that id has been retracted. "
                "If it is true, send it again under a new id."
            )
            watch.notify(
                owner_of(event), PendingAlert(kind="reused_id", summary=summary, event=event.id)
            )
        for retraction in noted.retractions:
            if (owner := owner_of(retraction), retraction.event) in self._ledger.unmatched:
                expect_match(watch.standing(owner), retraction.event, now)
                watch.changed.add(owner)
        for settlement in noted.settlements:
            self._compare(settlement, 0, now)
        while self._uncompared and self._uncompared[0][0] <= now:
            _, tries, _, settlement = heappop(self._uncompared)
            self._compare(settlement, tries, now)
        for name in self._check_money(now) | noted.resent:
            if name in before and name in after:
                doubt_support(watch.standing(name), before[name], after[name], now)
                watch.changed.add(name)
        fallen = {
            name: (before[name].requirement, its.requirement)
            for name, its in after.items()
            if name in before
            and surprises.is_large_fall(before[name].requirement, its.requirement, policy)
        }
        if falls and fallen and not watch.flux.is_loading(now):
            self._name_releases(fallen, moved)

    def note_new_rules(
        self, old: str, new: str, now: datetime, *, tell: bool, cause: Event | None = None
    ) -> None:
        """Take two fingerprints. With no `cause`, the monitor itself came with the new rules."""
        for name, standing in self._watch.standings.items():
            if standing.open_call:
                note_new_rules(standing, now)
                self._watch.changed.add(name)
        if tell:
            self._report_new_rules(old, new, cause)

    def _report_new_rules(self, old: str, new: str, cause: Event | None) -> None:
        rules, how = self._ledger.market.rules, "by a rule file or a new release"
        if isinstance(cause, RuleSet):
            how = f"as {cause.by} set them"
        elif isinstance(cause, MarketRetraction):
            how = f"as {cause.by or 'someone not named'} retracted {cause.event}"
        if isinstance(cause, RuleSet | MarketRetraction) and cause.reason:
            how += f" ({cause.reason})"
        summary = (
            f"The rules have changed from {old} to {new}, {how}. Every "
            f"figure is priced anew, by: {'; '.join(rules.names)}. A call "
            "that this ends is cured only as by any other fall in the requirement."
        )
        event = cause.id if cause else None
        sent = self._watch.standing(MARKET_OWNER).alerts.get("rules_changed")
        if not (event and sent and sent.event == event):  # A restored state reads it again.
            alert = PendingAlert(kind="rules_changed", summary=summary, event=event, of_market=True)
            self._watch.notify(MARKET_OWNER, alert)

    def unchecked_names(self, now: datetime) -> list[str]:
        """Return the new customers that are ready to be compared with all the others."""
        standings = self._watch.standings
        began = ((name, standings[name].since["new_name"]) for name in sorted(self._new_names))
        return [name for name, since in began if now - since >= _UNTIL_ALL_ARE_STORED]

    def check_names(self, names: Iterable[str], board: Board, index: NameIndex) -> None:
        """Of two names that came together, the one with no credit support is taken for the slip."""

        def is_supported(name: str) -> bool:
            totals = board.totals.get(name)
            return totals is not None and totals.unsecured + totals.collateral > 0

        for name in names:
            self._new_names.discard(name)
            del self._watch.standings[name].since["new_name"]
            self._watch.changed.add(name)
            alike = [it for it in index.like(name) if is_supported(it) or not is_supported(name)]
            if alike and name in self._ledger.books:
                meant = max(alike, key=is_supported)
                summary = (
                    f"{name!r} is a new customer, and its name is close to {meant!r}. If that was "
                    "meant, retract the events under the new name and send them again."
                )
                self._watch.notify(name, PendingAlert(kind="similar_name", summary=summary))

    def update(self, signals: PartitionHealth) -> None:
        """Put into a partition's signals what its customers are going through."""
        books, closed = self._ledger.books, self._ledger.market.closed or date.min
        days = (day for book in books.values() for day in book.days if day > closed)
        signals.customers, signals.first_day = len(books), min(days, default=None)
        signals.troubles = self._watch.conditions.troubles()

    def _check_money(self, now: datetime) -> set[str]:
        """Give notice of odd wires. Return the customers that may have a return undone."""
        by_customer: dict[str, list[Event]] = defaultdict(list)
        for event in self._intake.to_review.money:
            by_customer[event.customer].append(event)
        watch, doubted = self._watch, set[str]()
        for name, events in by_customer.items():
            if (book := self._ledger.books.get(name)) is None:
                continue
            undone = list(undone_returns(book, events))
            if undone:
                doubted.add(name)
            if not watch.flux.is_loading(now):
                call, named = watch.standing(name).open_call, {it.event for it in undone}
                others = [odd_wire(book, it, call) for it in events if it.id not in named]
                for notice in (*others, *undone):
                    watch.notify(name, notice)
        return doubted

    def _name_releases(
        self, fallen: Mapping[str, tuple[int, int]], moved: Sequence[Position]
    ) -> None:
        """`fallen` has each large fall of a requirement: from what, and to what."""
        events: dict[str, list[Event]] = defaultdict(list)
        positions: dict[str, list[Position]] = defaultdict(list)
        for (owner, _), messages in self._journal.added.items():
            if owner == MARKET_OWNER or owner in fallen:
                events[owner] += map(parse_event, messages)
        for position in moved:
            positions[position.sums.customer].append(position)
        for name, (old, new) in fallen.items():
            its = events[MARKET_OWNER] + events[name]
            self._watch.notify(name, surprises.large_release(name, old, new, positions[name], its))

    def _compare(self, settlement: Settlement, tries: int, now: datetime) -> None:
        book = self._ledger.books.get(settlement.customer)
        fact = book.owed[settlement.scope].settlements.get(settlement.day) if book else None
        if not (book and fact and fact[:3] == (settlement.time, settlement.id, settlement.amount)):
            return  # It has been corrected or retracted since.
        if (implied := surprises.implied_cents(book, settlement)) is not None:
            notice = surprises.odd_settlement(settlement, implied, self._policy)
            self._watch.notify(settlement.customer, notice)
        elif tries < len(_COMPARE_AGAIN):
            again = now + _COMPARE_AGAIN[tries]
            heappush(self._uncompared, (again, tries + 1, next(self._turns), settlement))
