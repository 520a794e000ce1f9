"""`gridcredit samples`."""

from datetime import datetime, timedelta
from pathlib import Path

import click

from gridcredit.cli.options import DAY
from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.calendar import NEW_YORK

_DAYS_AHEAD = 2
"""Nothing of that day is due yet, so the tutorial's bids raise no flag."""


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="samples")
@click.option(
    "--day",
    type=DAY,
    metavar="YYYY-MM-DD",
    help="The market day of the tutorial's bids; else the day after tomorrow.",
)
def command(folder: Path, day: datetime | None) -> None:
    """Write the made-up files of the tutorial and the manual's examples, to ./samples or FOLDER."""
    from gridcredit.demo.samples import write_samples

    chosen = (day or datetime.now(NEW_YORK) + timedelta(_DAYS_AHEAD)).date()
    count = write_samples(folder, chosen, load_rules())
    click.echo(
        f"Wrote {count} made-up files to {folder}. Begin with {folder / 'tutorial/bids.xlsx'}."
    )
