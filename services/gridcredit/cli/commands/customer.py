"""`gridcredit customer`."""

import click

from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.books import ask_redis
from gridcredit.cli.changing import _NAME, _with_office, show
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.figures import cents_of
from gridcredit.files.terminal import printable
from gridcredit.office.customers import (
    profile_of,
)
from gridcredit.settings import Settings
from gridcredit.store.queries._board import matching, read_board
from gridcredit.tariff.money import dollars


@click.group(cls=ActionGroup, words=("customer",))
def command() -> None:
    """Add, change and find customers."""


@command.command("show")
@click.argument("customer", type=_NAME)
@json_option
@server_options()
def show_profile(customer: str, as_json: bool, settings: Settings) -> None:
    """Print a customer's legal name, contacts and unsecured credit."""
    found = profile_of(_with_office(settings, lambda office: office.dossier(customer)).book)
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
    lines = (f"{name} ({legal[name]})" if legal.get(name) else name for name in names)
    click.echo(printable(lines), nl=False)
    if not names:
        raise click.ClickException("no customer matches")
