"""`gridcredit call`."""

from pathlib import Path

import click
from pydantic import BaseModel

from gridcredit.cli._groups import ActionGroup
from gridcredit.cli.books import ask_redis
from gridcredit.cli.changing import _with_office, show
from gridcredit.cli.mail_options import how_to_pay_option, read_how_to_pay
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.desk import exports
from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import CollateralCall
from gridcredit.files.safe_csv import csv_bytes
from gridcredit.office import calls
from gridcredit.office._office import Office
from gridcredit.office.mailing import Mailroom
from gridcredit.office.notice import CallNotice
from gridcredit.settings import Settings
from gridcredit.store.queries._streams import read_revisions
from gridcredit.tariff.calendar import local_text
from gridcredit.tariff.money import dollars

_call = click.argument("call")


class _File(BaseModel):
    call: CollateralCall
    records: list[calls.Record]


@click.group(cls=ActionGroup, words=("call",))
def command() -> None:
    """Work on a collateral call. CALL is a customer, or the id of its latest call."""


@command.command("show")
@_call
@json_option
@server_options()
def show_file(call: str, as_json: bool, settings: Settings) -> None:
    """Print a call as it stands, with its notes, disputes, extensions and notices."""

    async def read(office: Office) -> _File:
        found = await office.latest_call(call)
        records = calls.records_of((await office.dossier(found.customer)).book)
        return _File(call=found, records=[each for each in records if each.call == found.id])

    file = _with_office(settings, read)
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

    async def read(office: Office) -> CallNotice:
        found = await office.latest_call(call)
        dossier = await office.dossier(found.customer)
        if not dossier.is_monitored:
            click.echo("warning: no monitor is running, so the call may be out of date", err=True)
        return await mailroom.notice(office.database, found, dossier.book)

    written = _with_office(settings, read)
    click.echo(written.as_html().encode() if html else written.as_text(), nl=False)


@command.command()
@click.argument("customer", required=False)
@server_options(kafka=False)
def export(customer: str | None, settings: Settings) -> None:
    """Print every revision of every call as CSV, or those of one customer."""
    revisions = ask_redis(settings, lambda database: read_revisions(database, customer))
    click.echo(csv_bytes(exports.calls(revisions)), nl=False)
