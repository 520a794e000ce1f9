"""What the commands that change a customer, its collateral or its call have in common."""

import asyncio
import functools
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import click
from pydantic import BaseModel, TypeAdapter, ValidationError

from gridcredit.bus.opening import open_bus
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.cli.signing import signature_options
from gridcredit.events.numbers import Quantity
from gridcredit.events.times import Day
from gridcredit.files.terminal import printable
from gridcredit.office.clerk import Clerk, Planner
from gridcredit.office.plan import Plan
from gridcredit.settings import Settings
from gridcredit.store.actions import Signature
from gridcredit.store.connecting._connection import open_database

_Result = TypeVar("_Result")


class Checked(click.ParamType):
    """A value that is read as an event's field would be."""

    def __init__(self, name: str, kind: Any, advice: str = "") -> None:
        self.name = name
        self._kind, self._advice = kind, advice

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return TypeAdapter(self._kind).validate_python(value)
        except ValidationError as error:
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            self.fail(cause + self._advice, param, ctx)


DOLLARS = Checked("dollars", Quantity, "; write it as 60000.50, with no commas or dollar sign")
DATE = Checked("day", Day)


def with_clerk(settings: Settings, job: Callable[[Clerk], Awaitable[_Result]]) -> _Result:
    """Connect, and return the result of one job."""

    async def connected() -> _Result:
        async with open_database(settings) as database, open_bus(settings) as bus:
            return await job(Clerk(database, bus, time.time))

    return asyncio.run(connected())


def show(answer: BaseModel, lines: list[str], as_json: bool) -> None:
    """Print an answer as JSON, or its lines."""
    click.echo(answer.model_dump_json(indent=1) + "\n" if as_json else printable(lines), nl=False)


@dataclass(frozen=True)
class Change:
    """How a change is to be made."""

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
        effect = with_clerk(self.settings, job).effect(made=not self.preview)
        show(effect, effect.lines(), self.as_json)


def change_options(
    *, reason: bool | None = None, begins: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the options to a command, and hand them to it as one argument, `change`.

    With `reason` it needs --reason, and with `False` it has nowhere to keep one.
    """

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @click.option("--preview", is_flag=True, help="Only say what it would do.")
        @click.option("--confirm", is_flag=True, help="Go ahead in spite of a caution.")
        @signature_options(needs_reason=bool(reason))
        @json_option
        @server_options(begins=begins)
        @functools.wraps(function)
        def command(**given: Any) -> None:
            change = Change(**{name: given.pop(name) for name in Change.__annotations__})
            function(change=change, **given)

        if reason is False:
            options = vars(command)["__click_params__"]
            options[:] = [each for each in options if each.name != "reason"]
            return functools.wraps(command)(lambda **given: command(reason=None, **given))
        return command

    return decorate
