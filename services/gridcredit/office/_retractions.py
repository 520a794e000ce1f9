"""Take events back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self
from uuid import uuid4

from pydantic import ConfigDict, Field, model_validator

from gridcredit.errors import InputError
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.names import Name
from gridcredit.office._office import Office
from gridcredit.office._requests import Signed
from gridcredit.office._sending import Signature
from gridcredit.office.plan import Plan, Refused
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.queries import _retracting
from gridcredit.whatif import retracting
from gridcredit.whatif.retracting import Search, Target


class Retraction(Signed):
    """Events to take back. With neither `customer` nor `market`, everyone's are searched."""

    model_config = ConfigDict(extra="forbid")

    events: list[Name] = Field(min_length=1, max_length=1000, description="Their ids.")
    customer: Name | None = None
    market: bool = False

    @model_validator(mode="after")
    def _has_one_owner(self) -> Self:
        if self.market and self.customer:
            raise ValueError("give either customer or market")
        return self

    def check_complete(self) -> None:
        if not self.reason:
            raise InputError("reason: is missing; say why the events are wrong")
        super().check_complete()

    def search(self) -> Search:
        return Search(self.events, MARKET_OWNER if self.market else self.customer)


class TypedRetraction(Retraction):
    """On the command line, no `events` stands for all of the customer's."""

    events: list[Name]
    anyway: bool = False
    shown: list[Target] | None = None
    """What the analyst has agreed to, if the command asked."""

    def search(self) -> Search:
        return Search(self.events, super().search().owner, anyway=self.anyway)


@dataclass(kw_only=True)
class RetractionPlan(Plan):
    found: retracting.Plan


async def plan_retraction(office: Office, request: Retraction) -> RetractionPlan:
    """A preview needs no author and no reason, and has no events without them."""
    search = request.search()
    found = await office.read(lambda database: _retracting.plan_retraction(database, search))
    shown = request.shown if isinstance(request, TypedRetraction) else None
    if shown is not None and set(shown) != set(found.targets):
        raise Refused("the events have changed since they were shown, so nothing was sent")
    summary = f"Retraction of {', '.join(target.event for target in found.targets)}"
    plan = RetractionPlan(request.customer or "", summary, [], found=found)
    if request.by and request.reason:
        plan.events += retractions(found.targets, office.signature(request.by, request.reason))
    return plan


def retractions(targets: Iterable[Target], signed: Signature) -> list[AnyRetraction]:
    """Return the events that take the targets back."""
    reason = signed.reason or ""
    return [
        it.retraction(f"retraction-{uuid4()}", signed.time, reason, signed.by) for it in targets
    ]
