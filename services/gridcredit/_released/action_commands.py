"""The commands that now come from the table of actions, and the helpers that they were made of."""

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, TypeVar

import click

from gridcredit._released.clerk import Clerk, Planner
from gridcredit.bus.opening import open_bus
from gridcredit.cli._actions import command_at
from gridcredit.cli.changing import Checked, _by_option, _with_office, show
from gridcredit.cli.options import json_option
from gridcredit.cli.retracting import _offer
from gridcredit.cli.servers import server_options
from gridcredit.events import Event
from gridcredit.events.names import Sentence
from gridcredit.office import _sending
from gridcredit.office._office import Office
from gridcredit.office._retraction_trial import plan_retraction
from gridcredit.office._retractions import retractions
from gridcredit.office._sending import Signature
from gridcredit.office._table import ACTIONS
from gridcredit.office.plan import Plan
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._status import read_status
from gridcredit.whatif import retracting

_Result = TypeVar("_Result")
_Decorator = Callable[[Callable[..., None]], Callable[..., None]]

for _action in ACTIONS:
    for _command in _action.commands:
        globals()["_".join(_command.words).replace("-", "_")] = command_at(_command.words)


def with_clerk(settings: Settings, job: Callable[[Clerk], Awaitable[_Result]]) -> _Result:
    async def run(office: Office) -> _Result:
        return await job(Clerk(office.database, await office.bus(), office.clock))

    return _with_office(settings, run)


@dataclass(frozen=True)
class Change:
    settings: Settings
    signed: Signature
    preview: bool
    confirm: bool
    as_json: bool

    def make(self, customer: str, planner: Planner) -> None:
        self.run(lambda clerk: self.carry_out(clerk, customer, planner))

    async def carry_out(self, clerk: Clerk, customer: str, planner: Planner) -> Plan:
        if self.preview:
            return await clerk.preview(customer, planner)
        return await clerk.make(customer, planner, confirmed=self.confirm)

    def run(self, job: Callable[[Clerk], Awaitable[Plan]]) -> None:
        report = with_clerk(self.settings, job).effect(made=not self.preview)
        show(report, report.lines(), self.as_json)


def checked_as(kind: Any) -> Callable[[object, object, str | None], str | None]:
    def check(_context: object, _option: object, text: str | None) -> str | None:
        return None if text is None else str(Checked("text", kind).convert(text, None, None))

    return check


def _signing(reason: bool | None) -> _Decorator:
    """With `reason` the command needs --reason, and with `False` it has no such option."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @_by_option
        @functools.wraps(function)
        def command(*, by: str, reason: str | None = None, **given: Any) -> None:
            function(signed=Signature(by, datetime.now(UTC), reason), **given)

        if reason is not False:
            click.option("--reason", required=bool(reason), callback=checked_as(Sentence))(command)
        return command

    return decorate


def signature_options(*, needs_reason: bool = False) -> _Decorator:
    return _signing(needs_reason or None)


def change_options(*, reason: bool | None = None, begins: bool = False) -> _Decorator:
    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @click.option("--preview", is_flag=True)
        @click.option("--confirm", is_flag=True)
        @_signing(reason)
        @json_option
        @server_options(begins=begins)
        @functools.wraps(function)
        def command(**given: Any) -> None:
            change = Change(**{name: given.pop(name) for name in Change.__annotations__})
            function(change=change, **given)

        return command

    return decorate


async def planned(database: Database, search: retracting.Search) -> retracting.Plan:
    plan, status = await plan_retraction(database, search), await read_status(database)
    plan.warnings += status.faults() + status.delays(time.time())
    return plan


async def send(settings: Settings, events: Sequence[Event]) -> None:
    async with open_bus(settings, create=False) as bus:
        await _sending.send(bus, events)


def offer(
    plan: retracting.Plan, settings: Settings, signed: Signature, *, yes: bool, as_json: bool
) -> None:
    events = retractions(plan.targets, replace(signed, time=datetime.now(UTC)))

    def sent() -> Sequence[Event]:
        asyncio.run(send(settings, events))
        return events

    _offer(plan, events, sent, yes=yes, may_ask=True, as_json=as_json)
