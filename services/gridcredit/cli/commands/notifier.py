"""`gridcredit notifier`."""

import asyncio
from collections.abc import Mapping

import click

from gridcredit.cli.listen import listen_options
from gridcredit.cli.logs import start_logging
from gridcredit.cli.receivers import attempt_option, receiver_options
from gridcredit.cli.servers import server_options
from gridcredit.notifier.options import NotifierOptions, Route
from gridcredit.runtime.probes import Listen
from gridcredit.settings import Settings


@click.command(context_settings={"auto_envvar_prefix": "GRIDCREDIT", "show_default": True})
@server_options(data=False)
@receiver_options
@click.option(
    "--retry-seconds",
    type=click.FloatRange(0.1, 3600),
    default=NotifierOptions.retry_seconds,
    help="The longest wait between attempts.",
)
@click.option(
    "--give-up-seconds",
    type=click.FloatRange(0),
    default=NotifierOptions.give_up_seconds,
    help="Seconds for which a receiver may fail on one message, while it takes others.",
)
@click.option(
    "--session-seconds",
    type=click.FloatRange(1, 300),
    default=NotifierOptions.session_seconds,
    help="Seconds for which a silent notifier keeps its receivers.",
)
@attempt_option
@listen_options(default_port=9564)
@click.option("--verbose", is_flag=True, help="Also log what aiokafka and Faust say.")
def command(
    settings: Settings,
    routes: Mapping[str, Route],
    retry_seconds: float,
    give_up_seconds: float,
    session_seconds: float,
    attempt_seconds: float,
    listen: Listen,
    verbose: bool,
) -> None:
    """Deliver alerts and collateral calls by webhook, Slack and e-mail.

    For a signed webhook set GRIDCREDIT_WEBHOOK_URL and GRIDCREDIT_WEBHOOK_SECRET. For Slack set
    GRIDCREDIT_SLACK_URL. For e-mail give --smtp-host, --email-from and --email-to.
    """
    from gridcredit.notifier.service import run_notifier

    start_logging(verbose=verbose)
    options = NotifierOptions(
        routes, retry_seconds, give_up_seconds, session_seconds, attempt_seconds
    )
    asyncio.run(run_notifier(settings, options, listen))
