"""`gridcredit template`."""

import sys
from pathlib import Path

import click

from gridcredit.errors import InputError
from gridcredit.files.events.blanks import blank, template_names

_WORKBOOK = "workbook"


@click.command(epilog=f"TABLE is a type of event, or one of: {', '.join(template_names())}.")
@click.argument("table")
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write to this new file, not to standard output.",
)
def command(table: str, output: Path | None) -> None:
    """Print a CSV table of events, with example rows to replace.

    Saved as CSV or xlsx, it works wherever an event file does. `template workbook -o FILE.xlsx`
    gives every table in one workbook, with a sheet of notes.
    """
    if table.lower() == _WORKBOOK:
        if output is None and sys.stdout.isatty():
            raise click.UsageError("a workbook needs a file: add --output FILE.xlsx")
        from gridcredit.files.events.workbook import template_workbook

        content = template_workbook()
    elif form := blank(table):
        content = form.as_csv().encode()
    else:
        names = ", ".join([_WORKBOOK, *template_names()])
        raise click.BadParameter(f"{table!r} is not one of {names}", param_hint="TABLE")
    if output is None:
        click.echo(content, nl=False)
        return
    try:
        with output.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
