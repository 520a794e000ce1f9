"""`gridcredit backup`."""

import asyncio
import gzip
import tempfile
from pathlib import Path
from typing import IO, cast

import click

from gridcredit.cli.servers import server_options
from gridcredit.errors import InputError
from gridcredit.recovery.backup import back_up
from gridcredit.recovery.folder_backup import back_up_folder
from gridcredit.runtime.folder import Folder, _sync
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@server_options(kafka=False, mends=True)
def command(file: Path, settings: Settings) -> None:
    """Copy the state in Redis, or a folder's whole book, to FILE.

    It is compressed if its name ends in .gz. Monitors may go on running. An earlier FILE is
    replaced only once the new one is whole.
    """
    try:
        with tempfile.TemporaryDirectory(dir=file.parent, prefix=".gridcredit-") as folder:
            draft = Path(folder, file.name)
            draft.touch(0o600)
            with gzip.open(draft, "wb", 6) if file.suffix == ".gz" else draft.open("wb") as out:
                asyncio.run(_back_up(settings, cast(IO[bytes], out)))
            with draft.open("rb+") as written:
                _sync(written.fileno())
            draft.replace(file)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    click.echo(f"Wrote {file}: {file.stat().st_size:,} bytes.")


async def _back_up(settings: Settings, out: IO[bytes]) -> None:
    async with open_database(settings) as database:
        if settings.data is None:
            await back_up(database, out)
        else:
            await back_up_folder(Folder(settings.data), database, out)
