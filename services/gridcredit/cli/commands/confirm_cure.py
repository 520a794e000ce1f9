"""`gridcredit confirm-cure`."""

import asyncio

import click

from gridcredit.cli.logs import start_logging
from gridcredit.cli.retracting import send
from gridcredit.cli.servers import server_options
from gridcredit.cli.signing import signature_options
from gridcredit.errors import InputError
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import CollateralCall
from gridcredit.files.terminal import printable
from gridcredit.settings import Settings
from gridcredit.store.actions import Signature, cure_confirmation
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._board import read_board
from gridcredit.tariff.money import dollars


@click.command()
@click.argument("call")
@signature_options()
@server_options()
def command(call: str, signed: Signature, settings: Settings) -> None:
    """Vouch for the fall that has ended a shortfall, so that its call is cured at once.

    CALL is the call's id, or its customer's name. It is refused while the customer is short.
    """
    start_logging()
    found = asyncio.run(_confirm(settings, call, signed))
    amount = dollars(cents_of(found.amount))
    line = f"Confirmed the cure of {found.id}, which called {found.customer} for {amount}."
    click.echo(printable([line]), nl=False)


async def _confirm(settings: Settings, wanted: str, signed: Signature) -> CollateralCall:
    async with open_database(settings) as database:
        board = await read_board(database)
    for call in (standing.open_call for standing in board.standings.values()):
        if call and wanted in (call.id, call.customer):
            await send(settings, [cure_confirmation(call, board.totals.get(call.customer), signed)])
            return call
    raise InputError(f"no open call has the id or the customer {wanted!r}; letter case counts")
