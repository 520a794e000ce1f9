"""`gridcredit collateral`."""

from collections.abc import Iterator

import click

from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.changing import _NAME, _with_office, show
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.figures import cents_of
from gridcredit.office.register import CollateralLedger, Entry, register_of
from gridcredit.settings import Settings
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import dollars


@click.group(cls=ActionGroup, words=("collateral",))
def command() -> None:
    """Show and move a customer's cash, letters of credit and surety bonds."""


@command.command("show")
@click.argument("customer", type=_NAME)
@json_option
@server_options()
def show_ledger(customer: str, as_json: bool, settings: Settings) -> None:
    """List what is held, what waits for approval, and each event."""
    dossier = _with_office(settings, lambda office: office.dossier(customer))
    found = register_of(dossier.ledger, dossier.book.sums.customer, dossier.today)
    show(found, list(_lines(found)), as_json)
    for doubt in dossier.doubts:
        click.echo(f"warning: {doubt}", err=True)


def _lines(found: CollateralLedger) -> Iterator[str]:
    total, today, ahead = (
        dollars(cents_of(it)) for it in (found.collateral, found.returnable, found.returnable_ahead)
    )
    yield f"{found.customer} has {total} of collateral that counts."
    yield f"Returnable: {today} today, and {ahead} on each of the next {found.days} days."
    if found.held:
        yield from ("", "Held")
    for held in found.held:
        title = f"{(held.kind or 'stated collateral').replace('_', ' ')} {held.instrument or ''}"
        if held.expires:
            title += f", {'expired on' if held.expired else 'good through'} {held.expires}"
        yield f"  {dollars(cents_of(held.amount)):>18}  {title}"
    for heading, entries in (("Waiting for approval", found.waiting), ("Entries", found.entries)):
        if entries:
            yield from ("", heading, *map(_entry, entries))


def _entry(entry: Entry) -> str:
    text = entry.text
    if entry.by:
        text += f", by {entry.by}"
    if entry.requested_by:
        text += f" for {entry.requested_by}"
    if entry.reason:
        text += f": {entry.reason}"
    return f"  {local_text(entry.time.replace(microsecond=0))}  {text}  [{entry.event}]"
