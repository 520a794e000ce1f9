"""`gridcredit restore`."""

import asyncio
from pathlib import Path

import click

from gridcredit.cli.data import data_option, means_folder
from gridcredit.cli.options import EXISTING_FILE, replace_option
from gridcredit.cli.servers import server_options
from gridcredit.recovery.backup import restore_backup
from gridcredit.recovery.backup_file import backup_lines
from gridcredit.recovery.folder_backup import restore_folder
from gridcredit.runtime.folder import Folder
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database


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
    if data is not None and means_folder(data):
        restoring = restore_folder(
            Folder(data), lambda: backup_lines(file), str(file), replace=replace
        )
        click.echo(f"Restored the {'book' if asyncio.run(restoring) else 'state'} in {data}.")
        return
    partitions = asyncio.run(_restore(file, settings, replace))
    click.echo(f"Restored {partitions} partitions under {settings.prefix!r}.")


async def _restore(file: Path, settings: Settings, replace: bool) -> int:
    async with open_database(settings) as database:
        return await restore_backup(
            database, lambda: backup_lines(file), str(file), replace=replace
        )
