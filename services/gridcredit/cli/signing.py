"""The options of a command that acts in an analyst's name."""

import getpass
import os
from collections.abc import Callable
from typing import Any

import click
from pydantic import TypeAdapter, ValidationError

from gridcredit.events.names import Name


def checked_as(kind: Any) -> Callable[[object, object, str | None], str | None]:
    """Return a callback that refuses what an event's field would."""

    def check(_context: object, _option: object, text: str | None) -> str | None:
        try:
            return None if text is None else str(TypeAdapter(kind).validate_python(text))
        except ValidationError as error:
            raise click.BadParameter(error.errors()[0]["msg"]) from None

    return check


def _name_or_login(context: object, option: object, name: str | None) -> str:
    return checked_as(Name)(context, option, name) or _login()


_by_option = click.option(
    "--by", callback=_name_or_login, metavar="NAME", help="Your login name by default."
)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"  # A container's account may have no name.
