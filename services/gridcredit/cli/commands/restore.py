"""`gridcredit restore`."""

import asyncio
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

import click

from gridcredit.cli.options import EXISTING_FILE, replace_option
from gridcredit.cli.servers import server_options
from gridcredit.errors import InputError
from gridcredit.recovery.backup import restore_backup
from gridcredit.settings import Settings
from gridcredit.store.connection import open_database


@click.command()
@click.argument("file", type=EXISTING_FILE)
@server_options(kafka=False)
@replace_option
def command(file: Path, settings: Settings, replace: bool) -> None:
    """Put a backup into Redis. Stop the monitors first; afterwards they catch up from Kafka."""
    partitions = asyncio.run(_restore(file, settings, replace))
    click.echo(f"Restored {partitions} partitions under {settings.prefix!r}.")


async def _restore(file: Path, settings: Settings, replace: bool) -> int:
    async with open_database(settings) as database:
        return await restore_backup(database, lambda: _lines(file), str(file), replace=replace)


def _lines(file: Path) -> Iterator[bytes]:
    try:
        with file.open("rb") as raw:
            yield from gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{file}: the backup cannot be read: {error}") from None
