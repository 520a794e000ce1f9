"""Take old events out of a ledger and keep only their sums, or put those sums into another."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from pydantic import BaseModel

from gridcredit.events import Event
from gridcredit.events.accounts import Payment, Settlement
from gridcredit.events.icap import UcapPayment
from gridcredit.events.tccs import CongestionPayment, CongestionRent
from gridcredit.ledger.book import Book
from gridcredit.ledger.facts import total
from gridcredit.ledger.ledger import Ledger
from gridcredit.tariff.money import ZERO, exact

_SUMMED: dict[str, type[Event]] = {
    "congestion_rent": CongestionRent,
    "congestion_payment": CongestionPayment,
    "ucap_payment": UcapPayment,
}
_DAY = timedelta(days=1)


class Carried(BaseModel):
    """All that the figures still need of a customer's compacted facts."""

    owed: dict[str, tuple[Decimal, Decimal]] = {}
    """By scope, what was settled and what was paid."""
    sums: dict[str, Decimal] = {}
    """By type of event."""
    rent_days: list[tuple[date, date]] = []
    """The first and last of each run of days that have a `congestion_rent`."""


def compact(ledger: Ledger, owner: str, old: Sequence[Event]) -> Carried:
    """Let go of some events that `old_events` chose. Return what is now carried for their owner."""
    counted = [event for event in old if not ledger.retraction_of(event)]
    if not owner:
        ledger.market.unload(counted)
        return Carried()
    book = ledger.books[owner]
    for scope, owed in book.owed.items():
        days = {it.day for it in counted if type(it) is Settlement and it.scope == scope}
        references = {it.reference for it in counted if type(it) is Payment and it.scope == scope}
        owed.compact(days | references)
    _add_to_sums(book, book.unload(counted))
    subjects = {name: book.inputs.own.subject(model, None) for name, model in _SUMMED.items()}
    return Carried(
        owed={scope: owed.carried for scope, owed in book.owed.items()},
        sums={name: subject.carried for name, subject in subjects.items() if subject.carried},
        rent_days=list(subjects["congestion_rent"].carried_days),
    )


def carry(ledger: Ledger, owner: str, carried: Carried) -> None:
    """Have a book that holds the events which were kept carry these sums, and no others."""
    if (book := ledger.books.get(owner)) is None:
        return
    for scope, owed in book.owed.items():
        owed.carry(*carried.owed.get(scope, (ZERO, ZERO)))
    for name, model in _SUMMED.items():
        book.inputs.own.subject(model, None).carried = carried.sums.get(name, ZERO)
    book.inputs.own.subject(CongestionRent, None).carried_days = carried.rent_days
    book.doubt_sums()


def _add_to_sums(book: Book, facts: Sequence[Any]) -> None:
    for model in _SUMMED.values():
        subject = book.inputs.own.subject(model, None)
        with exact():
            subject.carried += total(fact for fact in facts if type(fact) is model)
    rents = book.inputs.own.subject(CongestionRent, None)
    days = [(fact.day, fact.day) for fact in facts if type(fact) is CongestionRent]
    rents.carried_days = _joined([*rents.carried_days, *days])


def _joined(runs: Iterable[tuple[date, date]]) -> list[tuple[date, date]]:
    joined: list[tuple[date, date]] = []
    for first, last in sorted(runs):
        if joined and joined[-1][1] + _DAY == first:
            first = joined.pop()[0]
        joined.append((first, last))
    return joined
