"""`gridcredit customer`."""

from decimal import Decimal
from email.utils import getaddresses
from typing import Any

import click
from pydantic import ValidationError

from gridcredit.cli.books import ask_redis
from gridcredit.cli.changing import DOLLARS, Change, Checked, change_options, show, with_clerk
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.figures import cents_of
from gridcredit.events.names import Name
from gridcredit.events.profiles import Contact
from gridcredit.files.terminal import printable
from gridcredit.office.customers import (
    NewCustomer,
    Particulars,
    plan_customer,
    plan_particulars,
    profile_of,
)
from gridcredit.settings import Settings
from gridcredit.store.queries._board import matching, read_board
from gridcredit.tariff.money import dollars

_NAME = Checked("name", Name)
_MOST_CONTACTS = 50


def _contacts(_: object, __: object, texts: tuple[str, ...]) -> tuple[Contact, ...] | None:
    found = []
    for text in texts:
        written, _, phone = text.partition(";")
        try:
            [(name, email)] = getaddresses([written])
            found.append(Contact(email=email, name=name or None, phone=phone.strip() or None))
        except (ValidationError, ValueError):
            raise click.BadParameter(f"{text!r} is not written as Name <name@domain>") from None
    if len(found) > _MOST_CONTACTS:
        raise click.BadParameter(f"a customer can have up to {_MOST_CONTACTS}")
    return tuple(found) or None


_customer = click.argument("customer", type=_NAME)
_unsecured = click.option("--unsecured", type=DOLLARS, help="Its unsecured credit.")
_contact = click.option(
    "--contact",
    "contacts",
    multiple=True,
    callback=_contacts,
    help="'Name <name@domain>; phone', or only the address. May be repeated.",
)


@click.group()
def command() -> None:
    """Add, change and find customers."""


@command.command()
@_customer
@click.option("--legal-name", type=_NAME, required=True)
@_contact
@_unsecured
@click.option("--collateral", type=DOLLARS, help="What is held already, as one stated sum.")
@change_options(reason=False, begins=True)
def add(customer: str, collateral: Decimal | None, change: Change, **given: Any) -> None:
    """Add a customer. CUSTOMER is the name that its events carry."""
    new = NewCustomer(collateral=collateral or Decimal(0), **given)
    change.make(customer, lambda it: plan_customer(it, new, change.signed.by))


@command.command()
@_customer
@click.option("--legal-name", type=_NAME)
@_contact
@click.option("--no-contacts", is_flag=True, help="Remove them all.")
@_unsecured
@change_options(reason=False)
def edit(customer: str, no_contacts: bool, change: Change, **given: Any) -> None:
    """Change a customer's particulars. Any contacts take the place of all the old ones."""
    if no_contacts and given["contacts"]:
        raise click.UsageError("Give --contact or --no-contacts, not both.")
    particulars = Particulars(**given | ({"contacts": ()} if no_contacts else {}))
    change.make(customer, lambda it: plan_particulars(it, particulars, change.signed.by))


@command.command("show")
@_customer
@json_option
@server_options()
def show_profile(customer: str, as_json: bool, settings: Settings) -> None:
    """Print a customer's legal name, contacts and unsecured credit."""
    found = profile_of(with_clerk(settings, lambda clerk: clerk.dossier(customer)).book)
    lines = [
        f"{found.customer}: {found.legal_name or 'no legal name is recorded'}",
        f"Unsecured credit: {dollars(cents_of(found.unsecured))}",
        *(
            "Contact: " + ", ".join(filter(None, (each.name, each.email, each.phone)))
            for each in found.contacts
        ),
    ]
    show(found, lines, as_json)


@command.command()
@click.argument("text", default="")
@server_options(kafka=False)
def search(text: str, settings: Settings) -> None:
    """List those whose name or legal name holds TEXT, whatever the letter case and accents."""
    board = ask_redis(settings, read_board)
    legal = {name: standing.legal_name for name, standing in board.standings.items()}
    names = sorted(matching(board, text))
    click.echo(
        printable(it + f" ({legal.get(it)})" * bool(legal.get(it)) for it in names), nl=False
    )
    if not names:
        raise click.ClickException("no customer matches")
