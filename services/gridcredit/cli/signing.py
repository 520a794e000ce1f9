"""The options of a command that acts in an analyst's name."""

import functools
import getpass
import os
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import click
from pydantic import TypeAdapter, ValidationError

from gridcredit.events.names import Name, Sentence
from gridcredit.store.actions import Signature


def checked_as(kind: Any) -> Callable[[object, object, str | None], str | None]:
    """Return a callback that refuses what an event's field would."""

    def check(_context: object, _option: object, text: str | None) -> str | None:
        try:
            return None if text is None else str(TypeAdapter(kind).validate_python(text))
        except ValidationError as error:
            raise click.BadParameter(error.errors()[0]["msg"]) from None

    return check


def signature_options(
    *, needs_reason: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add --by and --reason to a command, and hand them to it as one argument, `signed`."""

    def decorate(function: Callable[..., None]) -> Callable[..., None]:
        @click.option(
            "--reason",
            required=needs_reason,
            callback=checked_as(Sentence),
            help="Why. It is kept.",
        )
        @click.option(
            "--by", callback=checked_as(Name), metavar="NAME", help="Your login name by default."
        )
        @functools.wraps(function)
        def command(*, by: str | None, reason: str | None, **arguments: Any) -> None:
            function(signed=Signature(by or _login(), datetime.now(UTC), reason), **arguments)

        return command

    return decorate


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"  # A container's account may have no name.
