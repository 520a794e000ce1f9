"""`gridcredit bidding`."""

import asyncio
import json
from collections.abc import Sequence

import click

from gridcredit.cli.books import ask_redis
from gridcredit.cli.options import json_option
from gridcredit.cli.retracting import send
from gridcredit.cli.servers import server_options
from gridcredit.cli.signing import signature_options
from gridcredit.events.base import Model
from gridcredit.events.batches import BIDDING_MARKETS, BiddingMarket
from gridcredit.files.terminal import printable
from gridcredit.ledger.book import Book
from gridcredit.settings import Settings
from gridcredit.store.actions import Signature
from gridcredit.store.queries._decisions import LISTED, read_decisions
from gridcredit.store.queries._ledgers import read_customer
from gridcredit.store.submitting import suspension_events, suspensions_in
from gridcredit.tariff.calendar import local_text

_market_option = click.option(
    "--market",
    "markets",
    multiple=True,
    type=click.Choice(BIDDING_MARKETS, case_sensitive=False),
    default=BIDDING_MARKETS,
    help="May be repeated. All of them by default.",
)


@click.group()
def command() -> None:
    """Suspend or restore a customer's bidding, or show how it stands at the gate."""


@command.command()
@click.argument("customer")
@click.option("--limit", type=click.IntRange(1, LISTED), default=20, help="Decisions to list.")
@json_option
@server_options(kafka=False)
def show(customer: str, limit: int, as_json: bool, settings: Settings) -> None:
    """Print a customer's suspensions, and the decisions on its last batches."""
    stops = [each for each in suspensions_in(_book(settings, customer)) if each.suspended]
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


@command.command()
@click.argument("customer")
@_market_option
@signature_options(needs_reason=True)
@server_options()
def suspend(
    customer: str, markets: Sequence[BiddingMarket], signed: Signature, settings: Settings
) -> None:
    """Have the gate reject a customer's batches, but for those that only lower its requirement."""
    events = suspension_events(_book(settings, customer), markets, signed, suspended=True)
    asyncio.run(send(settings, events))
    click.echo(printable([f"Suspended {customer} in {', '.join(markets)}."]), nl=False)


@command.command()
@click.argument("customer")
@_market_option
@signature_options(needs_reason=True)
@server_options()
def restore(
    customer: str, markets: Sequence[BiddingMarket], signed: Signature, settings: Settings
) -> None:
    """End a suspension."""
    events = suspension_events(_book(settings, customer), markets, signed, suspended=False)
    asyncio.run(send(settings, events))
    click.echo(printable([f"Restored {customer} in {', '.join(markets)}."]), nl=False)


def _book(settings: Settings, customer: str) -> Book:
    view = ask_redis(settings, lambda database: read_customer(database, customer))
    return view.ledger.priced(customer)
