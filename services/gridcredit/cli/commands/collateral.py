"""`gridcredit collateral`."""

from collections.abc import Iterator
from typing import Any, get_args

import click

from gridcredit.cli.changing import DATE, DOLLARS, Change, Checked, change_options, show, with_clerk
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.figures import cents_of
from gridcredit.events.names import Name
from gridcredit.events.support import CollateralOrder, Kind
from gridcredit.office.collateral import plan_approval, plan_order
from gridcredit.office.register import Entry, Register, register_of
from gridcredit.settings import Settings
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import dollars

_NAME = Checked("name", Name)
_customer = click.argument("customer", type=_NAME)
_instrument = click.argument("instrument", type=_NAME)
_amount = click.argument("amount", type=DOLLARS)
_kind = click.option("--kind", type=click.Choice(get_args(Kind)), required=True)
_expires = click.option("--expires", type=DATE, help="The last day on which it is good.")
_issuer = click.option("--issuer", type=_NAME, help="The bank or the surety.")


@click.group()
def command() -> None:
    """Show and move a customer's cash, letters of credit and surety bonds."""


@command.command("show")
@_customer
@json_option
@server_options()
def show_ledger(customer: str, as_json: bool, settings: Settings) -> None:
    """List what is held, what waits for approval, and each event."""
    dossier = with_clerk(settings, lambda clerk: clerk.dossier(customer))
    found = register_of(dossier.ledger, dossier.book.sums.customer, dossier.today)
    show(found, list(_lines(found)), as_json)
    for doubt in dossier.doubts:
        click.echo(f"warning: {doubt}", err=True)


@command.command()
@_customer
@_amount
@click.option("--reference", type=_NAME, required=True, help="The bank's. It names the cash.")
@_issuer
@change_options()
def wire(reference: str, **given: Any) -> None:
    """Record a wire of cash. It adds to the collateral, once."""
    _order("wire", instrument=reference, **given)


@command.command()
@_customer
@_instrument
@_amount
@_kind
@_expires
@_issuer
@change_options()
def post(**given: Any) -> None:
    """Record a new letter of credit or surety bond."""
    _order("post", **given)


@command.command()
@_customer
@_instrument
@click.option("--amount", type=DOLLARS, help="What it is now for.")
@_expires
@_issuer
@change_options()
def amend(**given: Any) -> None:
    """Change an instrument's terms. To undo a mistake, retract its event instead."""
    _order("amend", **given)


@command.command()
@_customer
@_instrument
@click.argument("expires", type=DATE)
@change_options()
def renew(**given: Any) -> None:
    """Give an instrument a later last day."""
    _order("renew", **given)


@command.command()
@_customer
@_instrument
@_amount
@click.option("--replaces", type=_NAME, required=True, help="The instrument that it ends.")
@_kind
@_expires
@_issuer
@change_options()
def substitute(**given: Any) -> None:
    """Put a new instrument in another's place, in one step."""
    _order("substitute", **given)


@command.command("return")
@_customer
@_amount
@click.option("--from", "instrument", type=_NAME, help="Else from the stated collateral.")
@change_options()
def give_back(**given: Any) -> None:
    """Return collateral that is needed neither today nor in the outlook."""
    _order("return", **given)


@command.command()
@_customer
@click.argument("request")
@change_options(reason=False)
def approve(customer: str, request: str, change: Change) -> None:
    """Carry out another analyst's request, if it still fits. To decline it, retract it."""
    change.make(customer, lambda it: plan_approval(it, request, change.signed.by))


def _order(action: str, customer: str, change: Change, **fields: Any) -> None:
    order = CollateralOrder.model_validate(
        fields | {"action": action, "reason": change.signed.reason}
    )
    change.make(customer, lambda it: plan_order(it, order, change.signed.by))


def _lines(found: Register) -> Iterator[str]:
    total, today, ahead = (
        dollars(cents_of(it)) for it in (found.collateral, found.returnable, found.returnable_ahead)
    )
    yield f"{found.customer} has {total} of collateral that counts."
    yield f"Returnable: {today} today, and {ahead} on each of the next {found.days} days."
    yield from ("", "Held") * bool(found.held)
    for held in found.held:
        title = f"{(held.kind or 'stated collateral').replace('_', ' ')} {held.instrument or ''}"
        end = f", {'expired on' if held.expired else 'good through'} {held.expires}"
        yield f"  {dollars(cents_of(held.amount)):>18}  {title}{end * bool(held.expires)}"
    for heading, entries in (("Waiting for approval", found.waiting), ("Entries", found.entries)):
        yield from ("", heading) * bool(entries)
        yield from map(_entry, entries)


def _entry(entry: Entry) -> str:
    who = f", by {entry.by}" * bool(entry.by) + f" for {entry.requested_by}" * bool(
        entry.requested_by
    )
    when, why = (
        local_text(entry.time.replace(microsecond=0)),
        f": {entry.reason}" * bool(entry.reason),
    )
    return f"  {when}  {entry.text}{who}{why}  [{entry.event}]"
