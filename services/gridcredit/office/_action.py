"""A row of the table of actions."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Literal, TypeVar

from gridcredit.office._office import Office
from gridcredit.office._requests import Authored, OfCall, Request
from gridcredit.office.dossier import Dossier
from gridcredit.office.plan import Plan

_Request = TypeVar("_Request", bound=Request)
Planner = Callable[[Office, _Request], Awaitable[Plan]]
"""Works out a change or raises `InputError`, and sends nothing."""


@dataclass(frozen=True)
class Command:
    """One way to ask for an action on the command line."""

    usage: str
    """Such as `collateral return CUSTOMER AMOUNT [--from=instrument]`.

    Capitals and options name the request's fields, or are followed by `=` and the field. If no
    option is named, every other field is one.
    """
    help: str | None = None
    """The action's, by default."""
    fixed: Mapping[str, object] = field(default_factory=dict)
    """Fields that the command's name stands for."""
    request: type[Request] | None = None
    """A subclass of the action's request, if a person names things otherwise than a program."""

    @property
    def words(self) -> tuple[str, ...]:
        return tuple(word for word in self.usage.split() if word[0].islower())


@dataclass(frozen=True)
class Action(Generic[_Request]):
    """Its route, its commands and its permission all follow from this."""

    name: str
    request: type[_Request]
    planner: Planner[_Request]
    help: str
    route: str | None
    commands: list[Command]
    role: Literal["analyst", "viewer"] = "analyst"
    """The least role that may ask for it on the desk."""
    forbidden: str = "only an analyst can do that"
    answer: Literal["report", "sent", "acknowledged", "retracted"] = "report"
    """The shape of the route's answer. New actions answer with the report."""
    begins: bool = False
    """Whether it can be a new book's first event."""
    mails: bool = False
    """Whether its command takes the options of a mail server, and its plan sends mail."""
    uses_redis: bool = True
    """If not, it works while Redis is down, and so cannot take the lock."""

    @property
    def creates_topics(self) -> bool:
        """Whether its command creates a missing Kafka topic. Other commands refuse to go on."""
        return self.answer == "report" and self.uses_redis

    async def perform(self, office: Office, request: _Request, *, preview: bool) -> Plan:
        """Return the plan. Unless it is a preview, make it, and return once it is durable."""
        planning = partial(self.planner, office, request)
        if preview:
            return await office.preview(planning)
        request.check_complete()
        confirmed = isinstance(request, Authored) and request.confirm
        return await office.make(
            planning,
            request,
            self.name,
            confirmed=confirmed,
            locked=self.uses_redis,
            mails=self.mails,
        )


def on_dossier(planner: Callable[[Dossier, Any, str], Plan]) -> Planner[Any]:
    """Give a planner the dossier of the request's `customer` or `call`, the request, and `by`."""

    async def plan(office: Office, request: Any) -> Plan:
        if isinstance(request, OfCall):
            call = await office.latest_call(request.call)
            request, customer = request.model_copy(update={"call": call.id}), call.customer
        else:
            customer = request.customer
        by, dossier = request.signer, await office.dossier(customer)
        found = await asyncio.to_thread(planner, dossier, request, by)
        found.dossier = dossier
        return found

    return plan
