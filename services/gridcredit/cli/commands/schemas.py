"""`gridcredit schemas`."""

from importlib.metadata import version
from pathlib import Path

import click

from gridcredit.errors import InputError
from gridcredit.events.schemas import schema_files


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
def command(folder: Path) -> None:
    """Write each message's JSON Schema, and the AsyncAPI document, into a folder."""
    files = schema_files(version("gridcredit"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, "utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    click.echo(f"Wrote {len(files)} files to {folder}.")
