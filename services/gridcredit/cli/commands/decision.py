"""`gridcredit decision`."""

from contextlib import aclosing

import click

from gridcredit.cli.books import ask_redis
from gridcredit.cli.gate_options import finish_with, wait_option
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.events.outputs import BidDecision
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import Database
from gridcredit.store.queries._decisions import DecisionNews
from gridcredit.store.submitting import await_decision


@click.command()
@click.argument("customer")
@click.argument("batch")
@wait_option(0)
@json_option
@server_options(kafka=False)
def command(customer: str, batch: str, wait: float, as_json: bool, settings: Settings) -> None:
    """Print the gate's decision on a batch of bids. The exit status is as for `submit`."""

    async def ask(database: Database) -> BidDecision | None:
        async with aclosing(DecisionNews(database)) as news:
            return await await_decision(database, news, customer.strip(), batch.strip(), wait)

    finish_with(ask_redis(settings, ask), customer, batch, as_json=as_json)
