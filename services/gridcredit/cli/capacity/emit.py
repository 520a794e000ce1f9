"""Write the events that carry capacity figures to the credit requirement."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from gridcredit.capacity.deficiency import Deficiency
from gridcredit.cli.capacity.output import plain
from gridcredit.errors import InputError
from gridcredit.events.parse import RejectedEvent, event_from
from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.money import format_cents

Fields = dict[str, Any]
_MW_PLACES = 12
"""Enough that rounding a share moves no requirement by a thousandth of a cent."""

events_option = click.option(
    "--events",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write events to this file, for `publish` or `replay`.",
)


def purchase(customer: str, reference: str, month: date, cents: int) -> Fields:
    """Return an amount for the UCAP Component. Its reference lets a later run restate it."""
    return {
        "type": "ucap_purchase",
        "customer": customer,
        "reference": reference,
        "month": month_of(month),
        "amount": format_cents(cents),
    }


def positions(month: date, rows: Sequence[Deficiency]) -> list[Fields]:
    """Return each LSE's shares and deficiencies, for the ICAP Bidding Requirement."""
    return [
        {
            "type": "icap_position",
            "customer": lse,
            "month": month_of(month),
            "shares": {it.location: _mw(it.share_mw) for it in rows if it.lse == lse},
            "deficiencies": {it.location: _mw(it.deficiency_mw) for it in rows if it.lse == lse},
        }
        for lse in dict.fromkeys(row.lse for row in rows)
    ]


def write_events(path: Path | None, facts: Iterable[Fields]) -> None:
    """Write the events, timed now, if a path is given. None is written unless all are valid."""
    if path is None:
        return
    if path.suffix != ".jsonl" and path.is_file():
        raise InputError(f"{path} exists and is not a .jsonl file, so it is not overwritten")
    time, lines = datetime.now(UTC).isoformat(), []
    for fact in facts:
        digest = hashlib.sha256(json.dumps([time, fact]).encode()).hexdigest()[:16]
        fields = {"type": fact["type"], "id": f"capacity-{digest}", "time": time} | fact
        try:
            event_from(fields)
        except RejectedEvent as error:
            raise InputError(f"no {fact['type']} event for {fact['customer']}: {error}") from None
        lines.append(json.dumps(fields, separators=(",", ":")) + "\n")
    try:
        path.write_text("".join(lines), "utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    click.echo(f"wrote {len(lines)} events to {path}", err=True)


def _mw(mw: Fraction) -> str:
    return plain(mw, _MW_PLACES)
