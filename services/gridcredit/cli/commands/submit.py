"""`gridcredit submit`."""

import asyncio
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

import click

from gridcredit.cli.changing import _by_option
from gridcredit.cli.gate_options import finish_with, wait_option
from gridcredit.cli.options import json_option
from gridcredit.cli.reading import EVENT_FILE, nyiso_options, stated_options
from gridcredit.cli.servers import server_options
from gridcredit.events.batches import BidBatch
from gridcredit.files.events import read_entries
from gridcredit.library.checking import proposals
from gridcredit.office._batches import Submitted, batch_of, submit_once
from gridcredit.settings import Settings
from gridcredit.store._short_log import open_checked_bus
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._decisions import DecisionNews
from gridcredit.tariff.calendar import local_text


@click.command()
@click.argument("customer")
@click.argument("bids", type=EVENT_FILE)
@click.option("--batch", "name", help="Its name, which makes a retry safe. A new one by default.")
@wait_option(30)
@_by_option
@json_option
@nyiso_options
@server_options()
def command(
    customer: str,
    bids: Path,
    name: str | None,
    wait: float,
    as_json: bool,
    settings: Settings,
    by: str | None = None,
) -> None:
    """Send a batch of bids to the gate, and print its decision. All enter the book, or none.

    BIDS is as for `check`. The exit status is 0 if the batch is accepted, 3 if it is rejected, and
    4 if there is no decision yet.
    """
    read = proposals(read_entries(bids, customer, stated_options()), customer, str(bids))
    batch = batch_of(
        customer, uuid4().hex[:12] if name is None else name, read, datetime.now(UTC), by
    )
    if name is None:
        click.echo(f"The batch is named {batch.batch}.", err=True)
    decision, is_old = asyncio.run(_submit(settings, batch, wait))
    if decision and is_old:
        when = local_text(decision.time.replace(microsecond=0))
        click.echo(f"This name was decided at {when}, so nothing was sent.", err=True)
    finish_with(decision, batch.customer, batch.batch, as_json=as_json)


async def _submit(settings: Settings, batch: BidBatch, wait: float) -> Submitted:
    async with AsyncExitStack() as stack:
        database = await stack.enter_async_context(open_database(settings))
        news = DecisionNews(database)
        stack.push_async_callback(news.aclose)
        opening = open_checked_bus(settings, create=False)
        return await submit_once(
            database, news, lambda: stack.enter_async_context(opening), batch, wait
        )
