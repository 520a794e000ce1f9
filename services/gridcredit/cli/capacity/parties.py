"""`--lse`: keep an answer to some of its parties. It is still worked out for them all."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import TypeVar

import click

from gridcredit.cli.capacity.values import NAME
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working

_Row = TypeVar("_Row")

lse_option = click.option(
    "--lse",
    "wanted",
    type=NAME,
    multiple=True,
    help="Keep only this party's rows, steps and events. May be repeated.",
)


def only(
    wanted: Sequence[str], rows: list[_Row], field: str, work: Working, known: Iterable[str] = ()
) -> list[_Row]:
    """Return the rows whose `field` is wanted, and take other parties' steps out of the working.

    A `known` party may have no row. Any other name is refused, since an empty answer would pass
    for nothing owed.
    """
    if not wanted:
        return rows
    names = {getattr(row, field) for row in rows}.union(known)
    for name in wanted:
        if name not in names:
            alike = [it for it in names if it.casefold() == name.casefold()]
            hint = "".join(
                f"; is {it!r} meant?" for it in alike or get_close_matches(name, names, 1)
            )
            raise InputError(f"--lse: the tables name no {name!r}{hint}")
    if others := "|".join(map(re.escape, names.difference(wanted))):
        theirs = re.compile(rf"^({others}): |: ({others}), [^,]*$")
        ours = tuple(f"{name}: " for name in wanted)
        work.steps[:] = [
            it for it in work.steps if it.title.startswith(ours) or not theirs.search(it.title)
        ]
    return [row for row in rows if getattr(row, field) in wanted]
