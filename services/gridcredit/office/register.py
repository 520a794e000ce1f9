"""A customer's collateral as a ledger: what is held, how it came to be, and what waits."""

from datetime import date, datetime
from decimal import Decimal

from pydantic import BaseModel, Field

from gridcredit.events import Event
from gridcredit.events.accounts import CreditSupport
from gridcredit.events.outputs import Dollars
from gridcredit.events.support import CollateralInstrument, CollateralRequest, CollateralReturn
from gridcredit.ledger import Ledger
from gridcredit.ledger.holdings import Holding, holdings, movements
from gridcredit.office.plan import written
from gridcredit.tariff.money import format_cents, to_cents
from gridcredit.whatif.projection import USUAL_DAYS, outlook

STATED = "the stated collateral"
"""What sentences call the collateral of `credit_support`."""


class Held(BaseModel):
    """A piece of collateral."""

    instrument: str | None = Field(description="Null for the collateral of `credit_support`.")
    kind: str | None
    issuer: str | None
    amount: Dollars
    expires: date | None
    expired: bool = Field(description="It is still held, and counts for nothing.")


class Entry(BaseModel):
    """One event, in words. Retract `event` to undo it."""

    event: str
    time: datetime
    instrument: str | None
    text: str
    amount: Dollars = Field(description="What was returned, or else the amount as it was stated.")
    reason: str | None
    by: str | None
    requested_by: str | None = Field(description="Who asked for what `by` approved.")


class CollateralLedger(BaseModel):
    """A customer's collateral."""

    customer: str
    collateral: Dollars
    returnable: Dollars = Field(description="What can leave today with no shortfall.")
    returnable_ahead: Dollars = Field(description="The least of that over the outlook's `days`.")
    days: int
    held: list[Held]
    waiting: list[Entry] = Field(description="Requests that need a second analyst.")
    entries: list[Entry] = Field(description="Newest first. Retracted events are left out.")


def register_of(ledger: Ledger, customer: str, today: date) -> CollateralLedger:
    """Return a customer's ledger. `today` counts only if no `clock` has come."""
    book, ahead = ledger.priced(customer), outlook(ledger, customer, today=today)
    moved, requests = movements(book.inputs), book.inputs.own.all(CollateralRequest)
    totals = book.totals()

    def entry(event: Event) -> Entry:
        request = requests.get(getattr(event, "request", None))
        amount = vars(event).get("amount", vars(event).get("collateral"))
        return Entry(
            event=event.id,
            time=event.time,
            instrument=getattr(event, "instrument", None),
            text=described(event),
            amount=format_cents(to_cents(amount or Decimal(0))),
            reason=getattr(event, "reason", None),
            by=getattr(event, "by", None),
            requested_by=request.by if request else None,
        )

    return CollateralLedger(
        customer=customer,
        collateral=format_cents(totals.collateral),
        returnable=format_cents(totals.returnable),
        returnable_ahead=format_cents(ahead.returnable),
        days=USUAL_DAYS,
        held=[_held(it, ahead.days[0].day) for it in holdings(customer, book.inputs) if it.amount],
        waiting=[entry(each) for each in waiting_requests(ledger, customer)],
        entries=[entry(each) for each in reversed(moved)],
    )


def waiting_requests(ledger: Ledger, customer: str) -> list[CollateralRequest]:
    """Return the requests that nobody has approved or retracted, oldest first."""
    inputs = ledger.priced(customer).inputs
    approved = {getattr(each, "request", None) for each in movements(inputs)}
    requests = inputs.own.all(CollateralRequest).values()
    return sorted((each for each in requests if each.id not in approved), key=Event.rank)


def described(event: Event) -> str:
    """Say what an event does to the collateral."""
    if isinstance(event, CreditSupport):
        return f"Collateral of {written(event.collateral)} stated with the credit support"
    if isinstance(event, CollateralReturn):
        return f"Return of {written(event.amount)} from {event.instrument or STATED}"
    assert isinstance(event, CollateralInstrument | CollateralRequest)
    amount = written(event.amount or Decimal(0))
    if event.action == "return":
        return f"Return of {amount} from {event.instrument or STATED}"
    if event.action == "wire":
        return f"Wire {event.instrument} of {amount}"
    kind = (event.kind or "instrument").replace("_", " ")
    terms = f"{kind} {event.instrument} for {amount}"
    terms += f", good through {event.expires}" if event.expires else ""
    if event.replaces:
        return f"Substitution of {terms}, in place of {event.replaces}"
    leads = {"post": "New", "amend": "Amended:", "renew": "Renewed:"}
    return f"{leads.get(event.action or '', 'Stated:')} {terms}"


def _held(holding: Holding, today: date) -> Held:
    terms = holding.instrument
    expires = terms.expires if terms else None
    return Held(
        instrument=holding.name,
        kind=terms.kind if terms else None,
        issuer=terms.issuer if terms else None,
        amount=format_cents(to_cents(holding.amount)),
        expires=expires,
        expired=expires is not None and expires < today,
    )
