"""`gridcredit template`."""

import click

from gridcredit.files.events import TEMPLATES


@click.command()
@click.argument(
    "table",
    type=click.Choice(sorted(path.stem for path in TEMPLATES.glob("*.csv")), case_sensitive=False),
)
def command(table: str) -> None:
    """Print a CSV table of events, with example rows to replace.

    Saved as CSV or xlsx, it works wherever an event file does.
    """
    click.echo((TEMPLATES / f"{table}.csv").read_text("utf-8"), nl=False)
