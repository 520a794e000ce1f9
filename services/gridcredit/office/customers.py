"""Add a customer, or change its legal name, contacts or unsecured credit."""

from collections.abc import Sequence
from decimal import Decimal

from pydantic import BaseModel, Field

from gridcredit.errors import InputError
from gridcredit.events import Event
from gridcredit.events.accounts import CreditSupport
from gridcredit.events.names import Name
from gridcredit.events.numbers import Quantity
from gridcredit.events.outputs import Dollars
from gridcredit.events.profiles import Contact, CustomerProfile
from gridcredit.ledger.book import Book
from gridcredit.ledger.holdings import holdings
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan, Refused, new_event, whole_cents, with_effect, written
from gridcredit.tariff.money import ZERO, format_cents, to_cents
from gridcredit.watch.anomalies._names import folded


class Particulars(BaseModel):
    """What an analyst says of a customer. What is left out stays as it is."""

    legal_name: Name | None = None
    contacts: tuple[Contact, ...] | None = Field(None, max_length=50)
    unsecured: Quantity | None = Field(None, description="Dollars of unsecured credit.")


class NewCustomer(Particulars):
    """A customer to add. It needs a legal name."""

    collateral: Quantity = Field(ZERO, description="Dollars held already, as one stated sum.")


class Profile(BaseModel):
    """Who a customer is."""

    customer: str
    legal_name: str | None
    contacts: tuple[Contact, ...]
    unsecured: Dollars = Field(description="As stated, before any cap.")


def profile_of(book: Book) -> Profile:
    profile, support = book.inputs.own.one(CustomerProfile), book.inputs.own.one(CreditSupport)
    return Profile(
        customer=book.sums.customer,
        legal_name=profile.legal_name if profile else None,
        contacts=profile.contacts if profile else (),
        unsecured=format_cents(to_cents(support.unsecured) if support else 0),
    )


def plan_customer(dossier: Dossier, new: NewCustomer, by: str) -> Plan:
    """Work out the adding of a customer. Another spelling of a known one is refused."""
    name, unsecured = dossier.customer, new.unsecured or ZERO
    if new.legal_name is None:
        raise InputError("legal_name: is missing")
    if name in dossier.ledger.books:
        raise Refused(f"{name} is a customer already")
    if same := [each for each in dossier.names if folded(each) == folded(name)]:
        raise Refused(f"{name!r} is another spelling of the customer {same[0]!r}")
    whole_cents(unsecured, "unsecured")
    whole_cents(new.collateral, "collateral")
    contacts = new.contacts or ()
    events = [
        new_event(dossier, "customer_profile", by, legal_name=new.legal_name, contacts=contacts),
        new_event(dossier, "credit_support", by, unsecured=unsecured, collateral=new.collateral),
    ]
    summary = (
        f"New customer {name} ({new.legal_name}), with {written(unsecured)} of unsecured credit "
        f"and {written(new.collateral)} of collateral"
    )
    return with_effect(Plan(name, summary, events, _alike(dossier, name, new.legal_name)), dossier)


def plan_particulars(dossier: Dossier, given: Particulars, by: str) -> Plan:
    """Work out a change to a known customer. It never moves the collateral."""
    book, events, changes = dossier.book, list[Event](), list[str]()
    known, cautions = profile_of(book), list[str]()
    legal_name = given.legal_name or known.legal_name
    contacts = known.contacts if given.contacts is None else given.contacts
    if (legal_name, contacts) != (known.legal_name, known.contacts):
        if legal_name is None:
            raise InputError("legal_name: is missing")
        events.append(
            new_event(dossier, "customer_profile", by, legal_name=legal_name, contacts=contacts)
        )
        addresses = ", ".join(each.email for each in contacts) or "nobody"
        changes.append(f"it is {legal_name}, and its notices go to {addresses}")
        cautions = _alike(dossier, legal_name) if legal_name != known.legal_name else []
    if given.unsecured is not None and given.unsecured != Decimal(known.unsecured):
        whole_cents(given.unsecured, "unsecured")
        stated = holdings(dossier.customer, book.inputs)[0]
        amounts = {"unsecured": given.unsecured, "collateral": stated.amount}
        events.append(new_event(dossier, "credit_support", by, stated.returns, **amounts))
        changes.append(f"its unsecured credit is {written(given.unsecured)}")
    if not events:
        raise InputError(f"that changes nothing of {dossier.customer}")
    summary = f"Change to {dossier.customer}: {'; '.join(changes)}"
    return with_effect(Plan(dossier.customer, summary, events, cautions), dossier)


def _edited_contacts(
    dossier: Dossier, removed: Sequence[Contact], added: Sequence[Contact]
) -> tuple[Contact, ...]:
    """Return the contacts with some changed. One that keeps its address keeps its place."""
    standing = profile_of(dossier.book).contacts
    for contact in removed:
        if contact not in standing:
            raise Refused(f"the contact {contact.email} has changed since it was read")
    new = [each for each in added if each in removed or each not in standing]
    contacts = []
    for contact in standing:
        if contact not in removed:
            contacts.append(contact)
        elif successor := next((it for it in new if it.email == contact.email), None):
            contacts.append(successor)
            new.remove(successor)
    return (*contacts, *new)


def _alike(dossier: Dossier, *names: str) -> list[str]:
    found = dict.fromkeys(each for name in names for each in dossier.alike(name))
    return [f"This may be the customer {each!r} under another name." for each in found]
