"""A customer's settlements and payments in one scope, and the net amount that it owes."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar

from gridcredit.events.accounts import Payment, Settlement
from gridcredit.ledger.position import Position, Source, Sums
from gridcredit.tariff.exemption import ImportDay
from gridcredit.tariff.money import ZERO, exact
from gridcredit.tariff.working import Working, show

_Fact = tuple[datetime, str, Decimal, ImportDay | tuple[()]]
_Key = TypeVar("_Key", date, str)
_SECTIONS = {"external": "26.4.2.2(iv)", "virtual": "26.4.2.6(iii)"}


class NetOwed(Position):
    """Settlements less payments, never below 0."""

    __slots__ = ("imports", "paid", "payments", "scope", "settled", "settlements")

    def __init__(self, sums: Sums, scope: str) -> None:
        super().__init__(sums)
        self.scope = scope
        self.settlements: dict[date, _Fact] = {}
        self.payments: dict[str, _Fact] = {}
        self.imports: dict[date, ImportDay] = {}
        self.settled = self.paid = ZERO

    def record_settlement(self, event: Settlement) -> bool:
        """Keep a settlement unless its day has a later one. Return whether it was kept."""
        record = event.imports if self.scope == "external" else None
        imports = (record.bids, record.mwh, record.loss_mwh) if record else ()
        fact = event.time, event.id, event.amount, imports
        settled = _replace(self.settlements, event.day, fact, self.settled)
        if settled is None:
            return False
        self.settled = settled
        if imports:
            self.imports[event.day] = imports
        else:
            self.imports.pop(event.day, None)
        return True

    def record_payment(self, event: Payment) -> bool:
        """Keep a payment unless its reference has a later one. Return whether it was kept."""
        fact = event.time, event.id, event.amount, ()
        paid = _replace(self.payments, event.reference, fact, self.paid)
        if paid is None:
            return False
        self.paid = paid
        return True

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

    def sources(self) -> Iterator[Source]:
        yield from (Source("settlement", fact[1], fact[0]) for fact in self.settlements.values())
        yield from (Source("payment", fact[1], fact[0]) for fact in self.payments.values())


def _replace(facts: dict[_Key, _Fact], key: _Key, fact: _Fact, total: Decimal) -> Decimal | None:
    """Put in a fact and return the new total, or `None` if the fact loses."""
    known = facts.get(key)
    if known is not None and fact <= known:
        return None
    facts[key] = fact
    with exact():
        return total + fact[2] - (known[2] if known else ZERO)
