"""`--data`: a command works on the book in a folder, whether or not `serve` is running there."""

import asyncio
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from gridcredit.errors import InputError
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings

FOLDER = click.Path(file_okay=False, path_type=Path)
FOLDER_PARTITIONS = 1
"""One process works on a folder, and each further partition would repeat the market's facts."""

data_option = click.option(
    "--data",
    type=FOLDER,
    envvar="GRIDCREDIT_DATA",
    show_envvar=True,
    help="The folder of `gridcredit serve`, in place of Kafka and Redis.",
)


def named_servers() -> dict[str, ParameterSource | None]:
    """Return those of `kafka` and `redis` that the user has set, and how."""
    context = click.get_current_context()
    given = (name for name in ("kafka", "redis") if context.params.get(name))
    return {name: context.get_parameter_source(name) for name in given}


def means_folder(data: Path) -> bool:
    """Tell whether the book is the folder's. Beside servers, a folder may be only an inbox."""
    book, servers = Folder(data).manifest(), named_servers()
    if not servers:
        return True
    if book is None or book.moved_to:
        return False
    typed = click.get_current_context().get_parameter_source("data") is ParameterSource.COMMANDLINE
    if typed == (ParameterSource.COMMANDLINE in servers.values()):
        raise click.UsageError(
            f"{data} holds a book of its own, and --{next(iter(servers))} names another. "
            "Give only one; `gridcredit move` takes a folder's book to servers."
        )
    return typed


def in_folder(settings: Settings, data: Path, *, begin: bool = False) -> Settings:
    """Return the settings of a folder's book, but for its Valkey. `begin` allows a new book."""
    folder, partitions = Folder(data), settings.kafka.partitions
    if begin:
        from gridcredit.bus.local import begin_book

        begin_book(folder, settings.prefix, partitions or FOLDER_PARTITIONS)
    book, context = folder.book(), click.get_current_context()
    for name, wanted in (("prefix", settings.prefix), ("partitions", partitions)):
        typed = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if typed and wanted != getattr(book, name):
            raise InputError(
                f"the book in {data} has --{name} {getattr(book, name)}, not {wanted}; "
                "`gridcredit move` changes that"
            )
    return replace(settings, prefix=book.prefix, data=data)


@contextmanager
def with_state(
    settings: Settings, *, alone: bool = False, mends: bool = False
) -> Iterator[Settings]:
    """Yield the settings with the address of their folder's Valkey, if they have a folder.

    A command that must be `alone` is refused while `serve` runs there, and keeps it from starting.
    Only one that `mends` a book is let into a folder whose state is ahead of its log.
    """
    if settings.data is None:
        yield settings
        return
    from gridcredit.runtime.folder_state import own_state, reach_state
    from gridcredit.store._short_log import check_log

    folder = Folder(settings.data)
    if where := folder.book().moved_to:
        click.echo(f"warning: this is an old copy: the book has moved to {where}", err=True)
    with ExitStack() as stack:
        if alone:
            stack.enter_context(folder.owned())
            redis = stack.enter_context(own_state(folder)).settings
        else:
            redis = stack.enter_context(reach_state(folder))
        settings = replace(settings, redis=redis)
        if not mends:
            asyncio.run(check_log(settings))
        yield settings


def _check_folder(settings: Settings) -> None:
    """Refuse a short log for a command that needs no state, and does not keep it open."""
    if settings.data is not None and Folder(settings.data).state.exists():
        with with_state(settings):
            pass
