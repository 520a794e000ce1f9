"""A change that has been worked out and not yet made."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Self
from uuid import uuid4

from pydantic import BaseModel, Field

from gridcredit.bus import Bus
from gridcredit.errors import InputError
from gridcredit.events import Event, event_from
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import Dollars
from gridcredit.files.terminal import columns
from gridcredit.office import _sending
from gridcredit.office.dossier import Dossier
from gridcredit.tariff.money import dollars, format_cents, to_cents
from gridcredit.whatif.projection import Outlook, outlook

_AMOUNTS = ("requirement", "unsecured", "collateral", "shortfall", "returnable")


class Refused(InputError):
    """A change that is well formed, and that the state of the book does not allow."""


class Side(BaseModel):
    """A customer's cover on one side of a change."""

    requirement: Dollars
    unsecured: Dollars
    collateral: Dollars
    shortfall: Dollars
    returnable: Dollars
    first_short: date | None = Field(description="The outlook's first day with a shortfall.")

    @classmethod
    def of(cls, ahead: Outlook) -> Self:
        totals, short = ahead.days[0].totals, ahead.first_short
        amounts = {name: format_cents(getattr(totals, name)) for name in _AMOUNTS}
        return cls(**amounts, first_short=short.day if short else None)


class ChangeReport(BaseModel):
    """What a change would do, or did."""

    customer: str
    summary: str
    made: bool = Field(description="False for a preview.")
    awaits_approval: bool = Field(description="`after` holds only once a second analyst approves.")
    events: list[str] = Field(description="The ids that were sent. Retract them to undo it.")
    cautions: list[str] = Field(description="With any, the change needs confirming.")
    warnings: list[str] = Field(description="Why `before` and `after` may be wrong.")
    before: Side | None
    after: Side | None

    def lines(self) -> list[str]:
        """Return it as text."""
        lines = [self.summary.removesuffix(".") + "."]
        if self.after:
            sides = self.before, self.after
            rows = [["", "Before", "After"]]
            for name in _AMOUNTS:
                amounts = (dollars(cents_of(getattr(it, name))) if it else "-" for it in sides)
                rows.append([name.capitalize(), *amounts])
            lines += columns(
                [*rows, ["First short", *(str((it and it.first_short) or "-") for it in sides)]]
            )
        lines += (f"Caution: {each}" for each in self.cautions)
        lines += (f"Warning: {each}." for each in self.warnings)
        if self.awaits_approval:
            lines.append("No collateral moves until a second analyst approves this request.")
        lines.append(f"Sent as {', '.join(self.events)}." if self.made else "Nothing is changed.")
        return lines


@dataclass
class Plan:
    """What would be sent, and what it would do."""

    customer: str
    summary: str
    events: list[Event]
    cautions: list[str] = field(default_factory=list)
    """What the analyst must confirm having read."""
    before: Outlook | None = None
    after: Outlook | None = None
    awaits_approval: bool = False
    """Whether its event only asks a second analyst for the change."""
    messages: list[bytes] = field(default_factory=list)
    """Messages that were set aside, and are sent again before the events."""
    done: str | None = None
    """What a command prints once the change is made, in place of the whole report."""
    time: datetime | None = None
    """When it was signed, for an answer that says so."""

    async def send(self, bus: Bus) -> None:
        """Return once the change is durable."""
        if self.messages:
            await _sending.send_again(bus, self.messages)
        await _sending.send(bus, self.events)

    def effect(self, *, made: bool) -> ChangeReport:
        return ChangeReport(
            customer=self.customer,
            summary=self.summary,
            made=made,
            awaits_approval=self.awaits_approval,
            events=[each.id for each in self.events] if made else [],
            cautions=self.cautions,
            warnings=list(self.before.warnings) if self.before else [],
            before=Side.of(self.before) if self.before else None,
            after=Side.of(self.after) if self.after else None,
        )

    def check_confirmed(self, confirmed: bool) -> None:
        if self.cautions and not confirmed:
            raise Refused(f"nothing is changed until you confirm: {' '.join(self.cautions)}")


def new_event(
    dossier: Dossier, type: str, by: str, after: Iterable[Event | None] = (), **fields: Any
) -> Event:
    """Return an event of the customer's, timed later than those that it must come `after`."""
    times = (each.time + timedelta(microseconds=1) for each in after if each)
    stamp = {"id": f"{type.rpartition('_')[2]}-{uuid4()}", "time": max([dossier.now, *times])}
    return event_from({"type": type, **stamp, "customer": dossier.customer, "by": by, **fields})


def with_effect(plan: Plan, dossier: Dossier) -> Plan:
    """Apply a plan to the dossier's copy of the book, and note the days ahead before and after."""
    ledger, customer = dossier.ledger, dossier.customer
    if customer in ledger.books:
        plan.before = outlook(ledger, customer, today=dossier.today, warnings=dossier.doubts)
    for event in plan.events:
        ledger.apply(event)
    plan.after = outlook(ledger, customer, today=dossier.today)
    return plan


def whole_cents(amount: Decimal, name: str = "amount") -> int:
    """Return the cents of a sum of money, which has no fraction of one."""
    if Decimal(cents := to_cents(amount)).scaleb(-2) != amount:
        raise InputError(f"{name}: must be in whole cents")
    return cents


def written(amount: Decimal) -> str:
    """Write dollars for a sentence."""
    return dollars(to_cents(amount))
