"""`gridcredit restore`."""

import asyncio
from functools import partial
from pathlib import Path

import click

from gridcredit.cli.books import ask_redis
from gridcredit.cli.data import data_option, means_folder
from gridcredit.cli.options import EXISTING_FILE, replace_option
from gridcredit.cli.servers import server_options
from gridcredit.recovery.backup import restore_backup
from gridcredit.recovery.backup_file import backup_lines
from gridcredit.recovery.folder_backup import restore_folder
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings


@click.command()
@click.argument("file", type=EXISTING_FILE)
@data_option
@server_options(kafka=False, data=False)
@replace_option
def command(file: Path, data: Path | None, settings: Settings, replace: bool) -> None:
    """Put a backup into Redis. Stop the monitors first; afterwards they catch up from Kafka.

    With --data, a folder's backup becomes a new folder. Given the folder that it was made from,
    it replaces only the state, and the log keeps every later event.
    """
    lines = partial(backup_lines, file)
    if data is not None and means_folder(data):
        restoring = restore_folder(Folder(data), lines, str(file), replace=replace)
        click.echo(f"Restored the {'book' if asyncio.run(restoring) else 'state'} in {data}.")
        return
    partitions = ask_redis(
        settings, lambda it: restore_backup(it, lines, str(file), replace=replace)
    )
    click.echo(f"Restored {partitions} partitions under {settings.prefix!r}.")
