"""A customer's settlements and payments in one scope, and the net amount that it owes."""

from collections.abc import Iterator, Set
from datetime import date, datetime
from decimal import Decimal

from gridcredit.events.accounts import Payment, Settlement
from gridcredit.ledger._outcome import WON, FactOutcome
from gridcredit.ledger.contest import Beaten, compete, without
from gridcredit.ledger.position import Position, SourceEvent, Sums
from gridcredit.tariff.exemption import ImportDay
from gridcredit.tariff.money import ZERO, exact
from gridcredit.tariff.working import Working, show

_Fact = tuple[datetime, str, Decimal, ImportDay | tuple[()]]
_SECTIONS = {"external": "26.4.2.2(iv)", "virtual": "26.4.2.6(iii)"}


class NetOwed(Position):
    """Settlements less payments, never below 0."""

    __slots__ = (
        "beaten",
        "carried",
        "imports",
        "paid",
        "payments",
        "scope",
        "settled",
        "settlements",
    )

    def __init__(self, sums: Sums, scope: str) -> None:
        super().__init__(sums)
        self.scope = scope
        self.settlements: dict[date, _Fact] = {}
        self.payments: dict[str, _Fact] = {}
        self.imports: dict[date, ImportDay] = {}
        self.settled = self.paid = ZERO
        self.carried = ZERO, ZERO
        """The parts of `settled` and `paid` whose facts have been compacted."""
        self.beaten: Beaten = None

    def add_settlement(self, event: Settlement) -> FactOutcome:
        """Make a settlement its day's fact, unless that has a later one."""
        record = event.imports if self.scope == "external" else None
        imports = (record.bids, record.mwh, record.loss_mwh) if record else ()
        return self._add(event.day, (event.time, event.id, event.amount, imports))

    def add_payment(self, event: Payment) -> FactOutcome:
        """Make a payment its reference's fact, unless that has a later one."""
        return self._add(event.reference, (event.time, event.id, event.amount, ()))

    def retract(self, event: str) -> bool:
        """Take back an event's facts, so that those it superseded stand. Tell if it had any."""
        facts = [*self.settlements.items(), *self.payments.items(), *(self.beaten or ())]
        if not any(fact[1] == event for _, fact in facts):
            return False
        self.settlements, self.payments, self.imports = {}, {}, {}
        (self.settled, self.paid), self.beaten = self.carried, None
        for key, fact in without({event}, facts):
            self._add(key, fact)
        return True

    def compact(self, keys: Set[date | str]) -> None:
        """Let go of all the facts of some days and references, and keep only their sums."""
        settled, paid = self.carried
        with exact():
            for day in self.settlements.keys() & keys:
                settled += self.settlements.pop(day)[2]
                self.imports.pop(day, None)
            for reference in self.payments.keys() & keys:
                paid += self.payments.pop(reference)[2]
        self.carried = settled, paid
        self.beaten = {it for it in self.beaten or () if it[0] not in keys} or None

    def carry(self, settled: Decimal, paid: Decimal) -> None:
        """Take the sums of the facts that are compacted, in place of those that it had."""
        with exact():
            self.settled += settled - self.carried[0]
            self.paid += paid - self.carried[1]
        self.carried = settled, paid

    def settled_only_by(self, event: str) -> set[date]:
        """Return the days that would have no settlement without an event."""
        days = {day for day, fact in self.settlements.items() if fact[1] == event}
        return days - {key for key, fact in self.beaten or () if fact[1] != event}

    def _add(self, key: date | str, fact: _Fact) -> FactOutcome:
        known = self.settlements.get(key) if isinstance(key, date) else self.payments.get(key)
        if known is not None and (outcome := compete(self, key, known, fact)) is not WON:
            return outcome
        with exact():
            change = fact[2] - (known[2] if known else ZERO)
            if isinstance(key, str):
                self.payments[key], self.paid = fact, self.paid + change
                return WON
            self.settlements[key], self.settled = fact, self.settled + change
        if imports := fact[3]:
            self.imports[key] = imports
        else:
            self.imports.pop(key, None)
        return WON

    @property
    def account(self) -> str:
        return f"{self.scope}_owed"

    @property
    def name(self) -> str:
        return f"owed for settled {self.scope} transactions"

    def value(self, work: Working) -> Decimal:
        amount = max(self.settled - self.paid, ZERO)
        if work.shown:
            formula = f"max({show(self.settled)} settled − {show(self.paid)} paid, 0)"
            work.step(_SECTIONS[self.scope], "net amount owed", formula, amount)
        return amount

    def sources(self) -> Iterator[SourceEvent]:
        yield from (
            SourceEvent("settlement", fact[1], fact[0]) for fact in self.settlements.values()
        )
        yield from (SourceEvent("payment", fact[1], fact[0]) for fact in self.payments.values())
