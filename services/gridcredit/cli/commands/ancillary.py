"""`gridcredit ancillary`: the events that DSASP reads, from NYISO's ancillary price files."""

import hashlib
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from gridcredit.cli.options import EXISTING_FILE
from gridcredit.cli.price_files import warn
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import local_text


@click.command()
@click.argument("paths", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--activations",
    multiple=True,
    type=EXISTING_FILE,
    help="A table with the columns day and activations. May be repeated.",
)
@click.option(
    "--east-zone",
    type=click.Choice(list("FGHIJK")),
    default="F",
    show_default=True,
    help="The zone whose price is that of Eastern Spinning Reserves.",
)
def command(paths: tuple[Path, ...], activations: tuple[Path, ...], east_zone: str) -> None:
    """Print the events that DSASP reads, from ancillary price files.

    PATHS are NYISO's day-ahead (damasp) and real-time (rtasp) files, zip archives, or folders of
    them. Real-time prices are weighted by time into hours. Warnings go to standard error.
    """
    from gridcredit.events import RejectedEvent, event_from
    from gridcredit.files.activations import read_activations
    from gridcredit.files.prices.ancillary import AncillaryHistory

    history = AncillaryHistory(east_zone, "A")
    history.read(paths)
    events = [_event(**fields) for fields in history.events()]
    warn(history.warnings)
    markets: dict[str, list[str]] = {}
    for event in events:
        markets.setdefault(event["day"], []).append(event["market"])
    for day, found in sorted(markets.items()):
        if len(found) == 1:
            click.echo(f"warning: {day} has only {found[0]} prices", err=True)
    for month, days in sorted(read_activations(activations).items()):
        counts = {str(day): count for day, count in sorted(days.items())}
        events.append(_event(type="reserve_activations", month=month, days=counts))
    if not events:
        raise InputError("nothing was read: give price files, or a table with --activations")
    for event in events:
        try:
            event_from(event)
        except RejectedEvent as error:
            raise InputError(f"{event.get('day') or event['month']}: {error}") from None
    click.echo("\n".join(json.dumps(event, separators=(",", ":")) for event in events))


def _event(**fields: Any) -> dict[str, Any]:
    kind = fields.pop("type")
    digest = hashlib.sha256(json.dumps(fields).encode()).hexdigest()
    now = local_text(datetime.now(UTC))
    return {"type": kind, "id": f"{kind}-{digest[:12]}", "time": now, **fields}
