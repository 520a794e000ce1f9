"""A customer's settlements and payments in one scope, and the net amount that it owes."""

from collections.abc import Iterator, Set
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from gridcredit.events._references import reference_key
from gridcredit.events.accounts import Payment, Settlement
from gridcredit.ledger._outcome import WON, FactOutcome
from gridcredit.ledger.contest import Beaten, compete, without
from gridcredit.ledger.position import Position, SourceEvent, Sums
from gridcredit.tariff.exemption import ImportDay
from gridcredit.tariff.money import ZERO, exact
from gridcredit.tariff.working import Working, show

_Fact = tuple[datetime, str, Decimal, tuple[Any, ...]]
"""A time, an id and an amount, then a settlement's `ImportDay` or a payment's `_DISTINCT`."""
_DISTINCT = (True,)
_SECTIONS = {"external": "26.4.2.2(iv)", "virtual": "26.4.2.6(iii)"}


class NetOwed(Position):
    """Settlements less payments, never below 0. Look-alike payments count once."""

    __slots__ = (
        "_alike",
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
        self._alike: dict[tuple[str, Decimal], list[str]] = {}
        """By `reference_key` and amount, the references that count as one payment."""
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
        distinct = _DISTINCT if event.distinct else ()
        return self._add(event.reference, (event.time, event.id, event.amount, distinct))

    def counted_with(self, reference: str) -> list[str]:
        """Return the other references that count as one payment with this one."""
        fact = self.payments.get(reference)
        if fact is None or fact[3]:
            return []
        return sorted(set(self._alike[reference_key(reference), fact[2]]) - {reference})

    def retract(self, event: str) -> bool:
        """Take back an event's facts, so that those it superseded stand. Tell if it had any."""
        facts = [*self.settlements.items(), *self.payments.items(), *(self.beaten or ())]
        if not any(fact[1] == event for _, fact in facts):
            return False
        self.settlements, self.payments, self.imports, self._alike = {}, {}, {}, {}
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
                paid += self._remove_payment(reference)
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
            if isinstance(key, str):
                if known:
                    self.paid -= self._remove_payment(key)
                self.paid += self._put_payment(key, fact)
                return WON
            change = fact[2] - (known[2] if known else ZERO)
            self.settlements[key], self.settled = fact, self.settled + change
        if imports := fact[3]:
            self.imports[key] = imports
        else:
            self.imports.pop(key, None)
        return WON

    def _put_payment(self, reference: str, fact: _Fact) -> Decimal:
        """Return what the payment adds to the sum, which is nothing beside a look-alike."""
        self.payments[reference] = fact
        if fact[3]:
            return fact[2]
        alike = self._alike.setdefault((reference_key(reference), fact[2]), [])
        alike.append(reference)
        return fact[2] if len(alike) == 1 else ZERO

    def _remove_payment(self, reference: str) -> Decimal:
        """Return what leaves the sum with the payment, which is nothing if a look-alike stays."""
        _, _, amount, distinct = self.payments.pop(reference)
        if distinct:
            return amount
        key = reference_key(reference), amount
        self._alike[key].remove(reference)
        if self._alike[key]:
            return ZERO
        del self._alike[key]
        return amount

    @property
    def account(self) -> str:
        return f"{self.scope}_owed"

    @property
    def name(self) -> str:
        return f"owed for settled {self.scope} transactions"

    def value(self, work: Working) -> Decimal:
        amount = max(self.settled - self.paid, ZERO)
        if work.shown:
            for (_, paid), alike in sorted(self._alike.items()):
                if len(alike) > 1:
                    once = f"{' and '.join(sorted(alike))} count as one payment of {show(paid)}"
                    work.step(_SECTIONS[self.scope], "references that look alike", once)
            formula = f"max({show(self.settled)} settled − {show(self.paid)} paid, 0)"
            work.step(_SECTIONS[self.scope], "net amount owed", formula, amount)
        return amount

    def sources(self) -> Iterator[SourceEvent]:
        yield from (
            SourceEvent("settlement", fact[1], fact[0]) for fact in self.settlements.values()
        )
        yield from (SourceEvent("payment", fact[1], fact[0]) for fact in self.payments.values())
