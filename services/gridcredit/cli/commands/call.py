"""`gridcredit call`."""

import asyncio
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path

import click
from pydantic import BaseModel

from gridcredit.cli.changing import DATE, DOLLARS, Change, Checked, change_options, show, with_clerk
from gridcredit.cli.mail_options import how_to_pay_option, mailroom_options, read_how_to_pay
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.desk import exports
from gridcredit.events.figures import cents_of
from gridcredit.events.names import Sentence
from gridcredit.events.outputs import CollateralCall
from gridcredit.files.safe_csv import csv_bytes
from gridcredit.office import calls
from gridcredit.office.clerk import Clerk
from gridcredit.office.dossier import Dossier
from gridcredit.office.mailing import Mailroom, Sending
from gridcredit.office.notice import CallNotice
from gridcredit.office.plan import Plan
from gridcredit.settings import Settings
from gridcredit.store.connecting._connection import open_database
from gridcredit.store.queries._board import read_board
from gridcredit.store.queries._streams import read_revisions
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import dollars

_call = click.argument("call")


class _File(BaseModel):
    call: CollateralCall
    records: list[calls.Record]


@click.group()
def command() -> None:
    """Work on a collateral call. CALL is a customer, or the id of its latest call."""


@command.command("show")
@_call
@json_option
@server_options()
def show_file(call: str, as_json: bool, settings: Settings) -> None:
    """Print a call as it stands, with its notes, disputes, extensions and notices."""

    async def read(clerk: Clerk) -> _File:
        found = await _found(clerk, call)
        records = calls.records_of((await clerk.dossier(found.customer)).book)
        return _File(call=found, records=[each for each in records if each.call == found.id])

    file = with_clerk(settings, read)
    its, amount = file.call, dollars(cents_of(file.call.amount))
    lines = [f"{its.id} of {its.customer} is {its.status}: {amount}, due {its.due}."]
    for each in file.records:
        when = local_text(each.time.replace(microsecond=0))
        lines.append(f"  {when}  {each.by}: {each.text}  [{each.event}]")
    show(file, lines, as_json)


@command.command()
@_call
@click.option("--html", is_flag=True, help="Write a page to print, not text.")
@how_to_pay_option
@server_options()
def notice(call: str, html: bool, how_to_pay: Path | None, settings: Settings) -> None:
    """Print a call's notice: the amount, the due date, why, and how to pay."""
    mailroom = Mailroom(how_to_pay=read_how_to_pay(how_to_pay))

    async def read(clerk: Clerk) -> CallNotice:
        found = await _found(clerk, call)
        dossier = await clerk.dossier(found.customer)
        if not dossier.is_monitored:
            click.echo("warning: no monitor is running, so the call may be out of date", err=True)
        return await mailroom.notice(clerk.database, found, dossier.book)

    written = with_clerk(settings, read)
    click.echo(written.as_html().encode() if html else written.as_text(), nl=False)


@command.command()
@_call
@click.option("--revision", type=int, help="The one that you have read.")
@mailroom_options
@change_options(reason=False)
def send(call: str, revision: int | None, mailroom: Mailroom, change: Change) -> None:
    """E-mail a call's notice to the customer's contacts."""

    async def job(clerk: Clerk) -> Plan:
        sending = Sending(await _found(clerk, call), change.signed.by, revision)
        if change.preview:
            return await sending.preview(clerk, mailroom)
        return await sending.send(clerk, mailroom, confirmed=change.confirm)

    change.run(job)


@command.command()
@_call
@click.argument("text", type=Checked("text", Sentence))
@change_options(reason=False)
def note(call: str, text: str, change: Change) -> None:
    """Add a note, which only staff see."""
    _change(change, call, lambda it, id: calls.plan_note(it, id, text, change.signed.by))


@command.command()
@_call
@click.argument("amount", type=DOLLARS)
@change_options(reason=True)
def dispute(call: str, amount: Decimal, change: Change) -> None:
    """Record the AMOUNT that the customer disputes; 0 ends the dispute. All of it stays due."""
    reason, by = change.signed.reason or "", change.signed.by
    _change(change, call, lambda it, id: calls.plan_dispute(it, id, amount, reason, by))


@command.command()
@_call
@click.argument("due", type=DATE)
@change_options(reason=True)
def extend(call: str, due: date, change: Change) -> None:
    """Give the customer until the end of the day DUE."""
    reason, by = change.signed.reason or "", change.signed.by
    _change(change, call, lambda it, id: calls.plan_extension(it, id, due, reason, by))


@command.command()
@click.argument("customer", required=False)
@server_options(kafka=False)
def export(customer: str | None, settings: Settings) -> None:
    """Print every revision of every call as CSV, or those of one customer."""

    async def read() -> list[CollateralCall]:
        async with open_database(settings) as database:
            return await read_revisions(database, customer)

    click.echo(csv_bytes(exports.calls(asyncio.run(read()))), nl=False)


async def _found(clerk: Clerk, call: str) -> CollateralCall:
    return calls.latest_call(await read_board(clerk.database), call)


def _change(change: Change, call: str, planner: Callable[[Dossier, str], Plan]) -> None:
    async def job(clerk: Clerk) -> Plan:
        found = await _found(clerk, call)
        return await change.carry_out(clerk, found.customer, lambda it: planner(it, found.id))

    change.run(job)
