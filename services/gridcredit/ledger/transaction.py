"""The facts of one transaction, and which of them win.

A fact is a plain tuple that starts with its event's time and id and goes on with its content, so
comparing two facts is the rule that decides between them.
"""

from collections.abc import Container, Iterator
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from gridcredit.ledger._outcome import WON, FactOutcome
from gridcredit.ledger.contest import Beaten, compete, without
from gridcredit.ledger.position import Position, SourceEvent
from gridcredit.locations import SHIPPED_PLACES, PlaceNames
from gridcredit.tariff.inputs import Curve, Quarters, Transaction

Route = tuple[str, ...]
"""A kind and its path: a location, or a source and a sink. Empty for a withdrawal."""
CurveFact = tuple[datetime, str, Route, Curve, Quarters]
ScheduleFact = tuple[datetime, str, Decimal]


@lru_cache(maxsize=4096)
def _route(kind: str, location: str | None, source: str | None, sink: str | None) -> Route:
    return (kind, source or "", sink or "") if kind == "wheel" else (kind, location or "")


def _is_respelt(route: Route, other: Route, places: PlaceNames) -> bool:
    """Tell whether two routes are of one kind, and name the same places."""
    ends = zip(route[1:], other[1:], strict=True)
    return route[:1] == other[:1] and all(a in places.spellings(b) for a, b in ends)


class TransactionFacts(Transaction):
    """A transaction with the stamps of its facts."""

    __slots__ = (
        "beaten",
        "conflict",
        "dam_fact",
        "dam_schedule",
        "ham_fact",
        "latest_bid",
        "position",
        "route",
        "rt_schedule",
    )

    def __init__(self, bid: str) -> None:
        self.bid = bid
        self.kind = ""
        self.route: Route = ()
        self.dam_curve = self.ham_curve = self.cts_mw = None
        self.scheduled_mwh = self.actual_mwh = None
        self.latest_bid: CurveFact | None = None
        self.dam_fact: CurveFact | None = None
        self.ham_fact: CurveFact | None = None
        self.dam_schedule: ScheduleFact | None = None
        self.rt_schedule: ScheduleFact | None = None
        self.beaten: Beaten = None
        self.conflict = False
        """Whether a standing curve is of another kind or path than the latest bid."""
        self.position: Position | None = None

    def add(self, event: Any) -> FactOutcome:
        """Take in a bid, a withdrawal or a schedule: a model, or what `decode_event` gives."""
        type = event.type
        if type == "bid":
            route = _route(event.kind, event.location, event.source, event.sink)
            curve = []
            for block in event.blocks or ():
                curve.append((block.price, block.mwh))
            fact = event.time, event.id, route, tuple(curve), event.cts or ()
            return self._add_curve(event.market, fact)
        if type == "bid_withdrawn":
            return self._add_curve(event.market, (event.time, event.id, (), (), ()))
        return self._add_schedule(type, (event.time, event.id, event.mwh))

    def sources(self) -> Iterator[SourceEvent]:
        """Yield the events that won."""
        for curve in (self.latest_bid, self.dam_fact, self.ham_fact):
            if curve is not None:
                yield SourceEvent("bid" if curve[2] else "bid_withdrawn", curve[1], curve[0])
        for name, fact in (("dam_schedule", self.dam_schedule), ("rt_schedule", self.rt_schedule)):
            if fact is not None:
                yield SourceEvent(name, fact[1], fact[0])

    def rests_on(self, ids: Container[str]) -> bool:
        """Tell whether any of its facts, winner or loser, is of one of these events."""
        return any(fact[1] in ids for _, fact in self._facts())

    def events(self) -> set[str]:
        """Return the ids of all its facts' events."""
        return {fact[1] for _, fact in self._facts()}

    def retract(self, ids: Container[str]) -> bool:
        """Decide again among the facts of all other events. Tell whether there are any."""
        self._changing()
        left, position = without(ids, self._facts()), self.position
        TransactionFacts.__init__(self, self.bid)
        self.position = position
        for key, fact in left:  # The weakest comes first, so each wins in its turn.
            if key in ("DAM", "HAM"):
                self._add_curve(key, fact)
            else:
                self._add_schedule(key, fact)
        return bool(left)

    def as_it_stands(self) -> "TransactionFacts":
        """Return a copy of all that pricing reads."""
        twin = TransactionFacts.__new__(TransactionFacts)
        twin.bid, twin.kind, twin.conflict = self.bid, self.kind, self.conflict
        twin.dam_curve, twin.ham_curve, twin.cts_mw = self.dam_curve, self.ham_curve, self.cts_mw
        twin.scheduled_mwh, twin.actual_mwh = self.scheduled_mwh, self.actual_mwh
        return twin

    def _changing(self) -> None:
        if (position := self.position) is not None and position.tally is not None:
            position.tally.changing(self)

    def _facts(self) -> list[tuple[str, Any]]:
        winners = (
            ("DAM", self.dam_fact),
            ("HAM", self.ham_fact),
            ("dam_schedule", self.dam_schedule),
            ("rt_schedule", self.rt_schedule),
        )
        return [*(each for each in winners if each[1]), *(self.beaten or ())]

    def _add_curve(self, market: str, fact: CurveFact) -> FactOutcome:
        """A bid that loses to a withdrawal still wins the kind and path, if it is the latest."""
        route = fact[2]
        if route and market == "DAM" and self.dam_fact is None and self.ham_fact is None:
            # Its first curve has no rival, and it is in no pool yet.
            self.latest_bid = self.dam_fact = fact
            self.route, self.kind, self.dam_curve = route, route[0], fact[3]
            return WON
        known = self.dam_fact if market == "DAM" else self.ham_fact
        outcome = WON if known is None else compete(self, market, known, fact)
        is_latest_bid = route and (self.latest_bid is None or fact > self.latest_bid)
        if outcome is not WON and not is_latest_bid:
            return outcome
        self._changing()
        if outcome is WON:
            if market == "DAM":
                self.dam_fact = fact
            else:
                self.ham_fact = fact
        if is_latest_bid:
            self.latest_bid, self.route, self.kind = fact, route, route[0]
        self.count_curves()
        return WON

    def _add_schedule(self, type: str, fact: ScheduleFact) -> FactOutcome:
        known = self.dam_schedule if type == "dam_schedule" else self.rt_schedule
        if known is not None and (outcome := compete(self, type, known, fact)) is not WON:
            return outcome
        self._changing()
        if type == "dam_schedule":
            self.dam_schedule, self.scheduled_mwh = fact, fact[2]
        else:
            self.rt_schedule, self.actual_mwh = fact, fact[2]
        return WON

    def count_curves(self, places: PlaceNames = SHIPPED_PLACES) -> None:
        """Let a curve stand only if it is of the kind and path that the latest bid gives.

        A record knows only the shipped spellings, so its holder tries a conflict with the learnt.
        """
        self._changing()
        dam, ham, route = self.dam_fact, self.ham_fact, self.route
        self.dam_curve = self.ham_curve = self.cts_mw = None
        self.conflict = False
        if dam is not None and dam[2]:
            if dam[2] == route or _is_respelt(dam[2], route, places):
                self.dam_curve = dam[3]
            else:
                self.conflict = True
        if ham is not None and ham[2]:
            if ham[2] == route or _is_respelt(ham[2], route, places):
                self.ham_curve, self.cts_mw = ham[3], ham[4] or None
            else:
                self.conflict = True
