"""`gridcredit verify`."""

import json
from functools import partial

import click

from gridcredit.bus.opening import open_bus
from gridcredit.cli.books import ask_redis
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.recovery.verify import Verdict, verify
from gridcredit.settings import Settings


@click.command()
@server_options()
@click.option(
    "--log/--no-log",
    "with_log",
    default=None,
    help="Also replay the whole log, and compare with that. It is the default for a folder.",
)
@json_option
def command(settings: Settings, as_json: bool, with_log: bool | None = None) -> None:
    """Recompute every figure from the facts in Redis, or from the log too, and report any drift.

    It changes nothing, and monitors may go on running. The exit status is 1 if it finds anything.
    """
    if with_log is None:
        with_log = settings.data is not None
    open_log = partial(open_bus, settings, create=False) if with_log else None
    verdict = ask_redis(settings, lambda database: verify(database, open_log))
    if as_json:
        _print_json(verdict)
    else:
        _print_text(verdict)
    if verdict.drift or verdict.log_drift or verdict.faults:
        raise SystemExit(1)


def _print_json(verdict: Verdict) -> None:
    fields = vars(verdict) | {"drift": [each._asdict() for each in verdict.drift]}
    if fields.pop("log_drift") is not None:
        fields["log_drift"] = [each._asdict() for each in verdict.log_drift or ()]
    click.echo(json.dumps(fields, indent=1))


def _print_text(verdict: Verdict) -> None:
    for customer, figure, stored, recomputed in verdict.drift:
        click.echo(f"{customer}: {figure}: stored {stored}, recomputed {recomputed}")
    for customer, figure, stored, logged in verdict.log_drift or ():
        click.echo(f"{customer}: {figure}: stored {stored}, but the log gives {logged}")
    for fault in verdict.faults:
        click.echo(fault)
    if verdict.log_drift:
        click.echo(
            f"The state differs from its log in {len(verdict.log_drift)} figures and counts; "
            "`gridcredit rebuild --replace` makes it again from the log."
        )
    found = f"{len(verdict.drift)} figures drift" if verdict.drift else "no drift"
    click.echo(f"Recomputed {verdict.customers} customers from {verdict.events} events: {found}.")
