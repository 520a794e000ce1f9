"""`gridcredit bidding`."""

import json
from collections.abc import Sequence

import click

from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.books import ask_redis
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.base import Model
from gridcredit.files.terminal import printable
from gridcredit.office._suspensions import suspensions_in
from gridcredit.settings import Settings
from gridcredit.store.queries._decisions import LISTED, read_decisions
from gridcredit.store.queries._ledgers import read_customer
from gridcredit.tariff.calendar import local_text


@click.group(cls=ActionGroup, words=("bidding",))
def command() -> None:
    """Suspend or restore a customer's bidding, or show how it stands at the gate."""


@command.command()
@click.argument("customer")
@click.option("--limit", type=click.IntRange(1, LISTED), default=20, help="Decisions to list.")
@json_option
@server_options(kafka=False)
def show(customer: str, limit: int, as_json: bool, settings: Settings) -> None:
    """Print a customer's suspensions, and the decisions on its last batches."""
    view = ask_redis(settings, lambda database: read_customer(database, customer))
    stops = [each for each in suspensions_in(view.ledger.priced(customer)) if each.suspended]
    decisions = ask_redis(settings, lambda database: read_decisions(database, customer, limit))
    if as_json:
        lists: dict[str, Sequence[Model]] = {"suspensions": stops, "decisions": decisions}
        found = {name: [it.model_dump(mode="json") for it in its] for name, its in lists.items()}
        click.echo(json.dumps({"customer": customer, **found}, indent=1))
        return
    lines = [
        f"Suspended in {it.market} by {it.by}, since {local_text(it.time)}: {it.reason}"
        for it in stops
    ] or [f"{customer} is suspended in no market."]
    lines += (f"{local_text(it.time)}  {it.batch}  {it.decision}: {it.summary}" for it in decisions)
    click.echo(printable(lines), nl=False)
