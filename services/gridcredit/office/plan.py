"""A change that has been worked out and not yet made."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, Self
from uuid import uuid4

from pydantic import BaseModel, Field

from gridcredit.bus import Bus, addressed
from gridcredit.errors import InputError
from gridcredit.events import Event, event_from
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import Dollars
from gridcredit.events.release import Release, with_release
from gridcredit.files.terminal import columns
from gridcredit.ledger.ahead import MOST_DAYS
from gridcredit.office import _sending, _versions
from gridcredit.office.dossier import Dossier
from gridcredit.tariff.money import dollars, format_cents, to_cents
from gridcredit.whatif._changes import last_day_bid_for
from gridcredit.whatif.projection import USUAL_DAYS, Outlook, outlook

_AMOUNTS = ("requirement", "unsecured", "collateral", "shortfall", "returnable")


class Refused(InputError):
    """A change that is well formed, and that the state of the book does not allow."""


class _Stale(Refused):
    """A change whose preview is out of date. `plan` is the new preview."""

    def __init__(self, plan: "Plan") -> None:
        super().__init__(
            "what matters to it has changed since its preview, so nothing was done. "
            f"The preview is now: {plan.summary.removesuffix('.')}"
        )
        self.plan = plan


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
    version: str = Field("", description="Send it with the change, to make only what was shown.")
    repeated: bool = Field(False, description="An earlier request with the same `key` made it.")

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
        if self.repeated:
            lines.append("An earlier try made this change, so nothing more was sent.")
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
    needs_fence: bool = False
    """Whether a monitor of an earlier format would misread its events."""
    dossier: Dossier | None = None
    """What it was planned from, if it is about one customer."""
    version: str = ""
    releases: dict[int, Release] = field(default_factory=dict)
    """By their place in `events`, for those that follow a fact which is timed far ahead."""
    bids_read: int | None = None
    """If it must leave the customer's bids covered, the offset up to which they were counted."""

    def matters(self) -> object:
        """Return what the version is made of. A plan that shows other things overrides this."""
        replaced, changes = [], {}
        for event in self.events:
            if self.dossier and (rivals := self.dossier.rivals(event)):
                replaced.append(_versions.content(max(rivals, key=Event.rank)))
        if self.after:
            before = self.before.days[0].totals if self.before else None
            changes[self.customer] = before, self.after.days[0].totals
        events = [_versions.content(each) for each in self.events]
        return self.summary, self.cautions, events, replaced, _versions.moves(changes)

    def encoded(self) -> list[bytes]:
        """Return the messages of its events."""
        messages = [each.model_dump_json().encode() for each in self.events]
        for place, release in self.releases.items():
            messages[place] = with_release(messages[place], release)
        return messages

    async def send(self, bus: Bus) -> None:
        """Return once the change is durable."""
        if self.messages:
            await _sending.send_again(bus, self.messages)
        await bus.send(list(map(addressed, self.events, self.encoded())))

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
            version=self.version,
        )

    def check_confirmed(self, confirmed: bool) -> None:
        if self.cautions and not confirmed:
            raise Refused(f"nothing is changed until you confirm: {' '.join(self.cautions)}")


def new_event(
    dossier: Dossier, type: str, by: str, after: Iterable[Event | None] = (), **fields: Any
) -> Event:
    """Return an event of the customer's, timed later than those that it must come `after`."""
    stamp = {"id": f"{type.rpartition('_')[2]}-{uuid4()}", "time": dossier.now}
    event = event_from({"type": type, **stamp, "customer": dossier.customer, "by": by, **fields})
    return _in_turn(dossier, event, after)


def _in_turn(dossier: Dossier, event: Event, after: Iterable[Event | None] = ()) -> Event:
    """Time an event later than some others, and than any that states the same fact."""
    earlier = [each for each in (*after, *dossier.rivals(event)) if each]
    times = (each.time + timedelta(microseconds=1) for each in earlier)
    return event.model_copy(update={"time": max([event.time, *times])})


def with_effect(plan: Plan, dossier: Dossier) -> Plan:
    """Apply a plan to the dossier's copy of the book, and note the days ahead before and after."""
    ledger, customer, days = dossier.ledger, dossier.customer, USUAL_DAYS
    if customer in ledger.books:
        # The gate counted on the support that lasts through the last day bid for.
        days = min(max(days, (last_day_bid_for(dossier.book) - dossier.today).days), MOST_DAYS)
        plan.before = outlook(ledger, customer, days, dossier.today, dossier.doubts)
    for event in plan.events:
        ledger.apply(event)
    plan.after = outlook(ledger, customer, days, dossier.today)
    return plan


def whole_cents(amount: Decimal, name: str = "amount") -> int:
    """Return the cents of a sum of money, which has no fraction of one."""
    if Decimal(cents := to_cents(amount)).scaleb(-2) != amount:
        raise InputError(f"{name}: must be in whole cents")
    return cents


def written(amount: Decimal) -> str:
    """Write dollars for a sentence."""
    return dollars(to_cents(amount))
