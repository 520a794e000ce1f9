"""What the commands that work in the office have in common."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from typing import Any, TypeVar

import click
from pydantic import BaseModel, TypeAdapter, ValidationError

from gridcredit.bus import Bus
from gridcredit.events.names import Name
from gridcredit.events.numbers import Quantity
from gridcredit.events.times import Day
from gridcredit.files.terminal import printable
from gridcredit.office._office import Office
from gridcredit.office._sending import login
from gridcredit.office.mailing import Mailroom
from gridcredit.settings import Settings
from gridcredit.store._short_log import open_checked_bus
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
_NAME = Checked("name", Name)


_by_option = click.option("--by", type=_NAME, default=login, help="Your login name by default.")


def _with_office(
    settings: Settings,
    job: Callable[[Office], Awaitable[_Result]],
    mailroom: Mailroom | None = None,
    *,
    create: bool = True,
) -> _Result:
    """Return the result of one job. It connects only to the servers that the job uses."""

    async def connected() -> _Result:
        async with open_database(settings) as database, AsyncExitStack() as stack:
            opened: Bus | None = None

            async def bus() -> Bus:
                nonlocal opened
                if opened is None:
                    opened = await stack.enter_async_context(
                        open_checked_bus(settings, create=create)
                    )
                return opened

            return await job(Office(database, bus, time.time, mailroom or Mailroom()))

    return asyncio.run(connected())


def show(answer: BaseModel, lines: list[str], as_json: bool) -> None:
    """Print an answer as JSON, or its lines."""
    click.echo(answer.model_dump_json(indent=1) + "\n" if as_json else printable(lines), nl=False)
