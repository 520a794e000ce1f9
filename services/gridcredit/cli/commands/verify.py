"""`gridcredit verify`."""

import json

import click

from gridcredit.cli.books import ask_redis
from gridcredit.cli.options import json_option
from gridcredit.cli.servers import server_options
from gridcredit.recovery.verify import verify
from gridcredit.settings import Settings


@click.command()
@server_options(kafka=False)
@json_option
def command(settings: Settings, as_json: bool) -> None:
    """Recompute every figure from the facts in Redis, and report any drift.

    It changes nothing, and monitors may go on running. The exit status is 1 if it finds anything.
    """
    verdict = ask_redis(settings, verify)
    if as_json:
        drift = [each._asdict() for each in verdict.drift]
        click.echo(json.dumps(vars(verdict) | {"drift": drift}, indent=1))
    else:
        for customer, figure, stored, recomputed in verdict.drift:
            click.echo(f"{customer}: {figure}: stored {stored}, recomputed {recomputed}")
        for fault in verdict.faults:
            click.echo(fault)
        found = f"{len(verdict.drift)} figures drift" if verdict.drift else "no drift"
        click.echo(
            f"Recomputed {verdict.customers} customers from {verdict.events} events: {found}."
        )
    if verdict.drift or verdict.faults:
        raise SystemExit(1)
