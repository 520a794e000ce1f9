"""Take events back."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self
from uuid import uuid4

from pydantic import ConfigDict, Field, model_validator

from gridcredit.errors import InputError, Unavailable
from gridcredit.events.catalog import CUSTOMER_TOPICS
from gridcredit.events.corrections import AnyRetraction
from gridcredit.events.names import Name
from gridcredit.events.support import CollateralRequest
from gridcredit.ledger.holdings import movements
from gridcredit.office import _retraction_trial, _versions
from gridcredit.office._office import Office
from gridcredit.office._requests import Signed
from gridcredit.office._sending import Signature
from gridcredit.office.plan import Plan, Refused
from gridcredit.store.layout._keys import MARKET_OWNER
from gridcredit.store.queries._board import read_progress
from gridcredit.whatif import retracting
from gridcredit.whatif.retracting import Search, Target

_OF_APPROVALS = ("collateral_request", "collateral_return", "collateral_instrument")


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

    def search(self) -> Search:
        return Search(self.events, super().search().owner, anyway=self.anyway)


@dataclass(kw_only=True)
class RetractionPlan(Plan):
    found: retracting.Plan

    def matters(self) -> object:
        found = self.found
        events = sorted((*each.target, each.text, each.state) for each in found.events)
        return sorted(found.targets), events, _versions.moves(found.changes)


async def plan_retraction(office: Office, request: Retraction) -> RetractionPlan:
    """A preview needs no author and no reason, and has no events without them."""
    search, doubts = request.search(), list[str]()
    progress = await read_progress(office.database)
    try:
        await office.bus()
    except Unavailable:  # Only a preview gets this far without the topics.
        doubts.append("the topics cannot be read, so the latest changes may be missing here")
        unread = []
    else:
        topics = () if request.market else CUSTOMER_TOPICS
        unread = await office.unread(progress, topics, request.customer, doubts)

    async def tried(search: Search) -> retracting.Plan:
        return await office.read(lambda it: _retraction_trial.plan_retraction(it, search, unread))

    found = await tried(search)
    if requests := await _requests_to_go_too(office, found):
        search = request.model_copy(update={"events": [*request.events, *requests]}).search()
        found = await tried(search)
    if not isinstance(request, TypedRetraction) and any(
        it.type == "rule_set" for it in found.events
    ):
        raise Refused(
            "the rules hold the desk's controls, so only a command can retract a rule_set"
        )
    found.warnings += doubts
    summary = f"Retraction of {', '.join(target.event for target in found.targets)}"
    plan = RetractionPlan(request.customer or "", summary, [], found=found)
    if request.by and request.reason:
        plan.events += retractions(found.targets, office.signature(request.by, request.reason))
    return plan


async def _requests_to_go_too(office: Office, found: retracting.Plan) -> list[str]:
    """A request and its approval are taken back together, or the request would wait again.

    Raise `Refused` for a request whose approval would be left standing.
    """
    requests: list[str] = []
    for owner in sorted({it.target.owner for it in found.events if it.type in _OF_APPROVALS}):
        book = (await office.dossier(owner)).ledger.books.get(owner)
        if book is None:
            continue
        asked = book.inputs.own.all(CollateralRequest)
        for approval in movements(book.inputs):
            request = getattr(approval, "request", None) or ""
            if request not in asked:
                continue
            takes_request = Target(owner, request) in found.targets
            takes_approval = Target(owner, approval.id) in found.targets
            if takes_request and not takes_approval:
                raise Refused(
                    f"{request} has been approved, so it cannot be declined. To undo what was "
                    f"done, retract {approval.id}"
                )
            if takes_approval and not takes_request:
                requests.append(request)
    return requests


def retractions(targets: Iterable[Target], signed: Signature) -> list[AnyRetraction]:
    """Return the events that take the targets back."""
    reason = signed.reason or ""
    return [
        it.retraction(f"retraction-{uuid4()}", signed.time, reason, signed.by) for it in targets
    ]
