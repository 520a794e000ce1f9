"""The options that say who is notified, and of what. Secrets come from the environment alone."""

import functools
import os
import re
from collections.abc import Callable
from typing import Any

import click

from gridcredit.cli.mail_options import MAIL_OPTIONS, take_mail_server
from gridcredit.errors import InputError
from gridcredit.notifier.notice import KINDS, SEVERITIES, Selection
from gridcredit.notifier.options import Route
from gridcredit.notifier.receiver import ATTEMPT_SECONDS, Receiver, trusting

_CHANNELS = ("webhook", "slack", "email")


def _items(text: str | None) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s,;]+", text or ""))


def _kinds(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[str, ...]:
    return tuple(map(click.Choice(KINDS), _items(text))) or KINDS


_OPTIONS = (
    *MAIL_OPTIONS,
    click.option("--email-to", help="The recipients' addresses, separated by commas."),
    *(
        option
        for channel in _CHANNELS
        for option in (
            click.option(
                f"--{channel}-severity",
                type=click.Choice(SEVERITIES),
                default=SEVERITIES[0],
                help="The mildest to send. Calls count as critical.",
            ),
            click.option(
                f"--{channel}-kinds",
                callback=_kinds,
                help="Send only these kinds of alert, or collateral_call; separated by commas.",
            ),
        )
    ),
    click.option(
        "--since",
        type=click.DateTime(["%Y-%m-%dT%H:%M:%S%z"]),
        metavar="TIME",
        help="Pass over messages made before this, such as 2025-01-21T00:00:00Z.",
    ),
    click.option("--name", help="Keeps this notifier's progress apart from that of others."),
)

attempt_option = click.option(
    "--attempt-seconds",
    type=click.FloatRange(0.1, 600),
    default=ATTEMPT_SECONDS,
    help="Seconds that a receiver has to answer.",
)


def receiver_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and hand them to it as one argument, `routes`."""

    @functools.wraps(function)
    def command(*, routes: dict[str, Route], **given: Any) -> None:
        if not routes:
            raise InputError(
                "there is no receiver: set GRIDCREDIT_WEBHOOK_URL or GRIDCREDIT_SLACK_URL, "
                "or give --smtp-host, --email-from and --email-to"
            )
        function(routes=routes, **given)

    return optional_receiver_options(command)


def optional_receiver_options(function: Callable[..., None]) -> Callable[..., None]:
    """As `receiver_options`, for a command that can do without any receiver."""

    @functools.wraps(function)
    def command(*, name: str | None, **given: Any) -> None:
        if name and not re.fullmatch(r"[A-Za-z0-9_-]{1,60}", name):
            raise InputError(f"the name {name!r} may hold only letters, digits, '_' and '-'")
        since = given.pop("since")
        selections = {
            each: Selection(given.pop(f"{each}_severity"), given.pop(f"{each}_kinds"), since)
            for each in _CHANNELS
        }
        routes = {
            f"{name}-{channel}" if name else channel: Route(receiver, selections[channel])
            for channel, receiver in _take_receivers(given).items()
        }
        function(routes=routes, **given)

    for option in reversed(_OPTIONS):
        option(command)
    return command


def _take_receivers(given: dict[str, Any]) -> dict[str, Receiver]:
    from gridcredit.notifier.webhooks import Endpoint, SignedWebhook, SlackWebhook

    tls = trusting(given.pop("receiver_ca"))
    receivers: dict[str, Receiver] = {}
    secret = os.environ.get("GRIDCREDIT_WEBHOOK_SECRET", "")
    if url := os.environ.get(setting := "GRIDCREDIT_WEBHOOK_URL"):
        receivers["webhook"] = SignedWebhook(Endpoint(url, setting, tls), secret)
    if url := os.environ.get(setting := "GRIDCREDIT_SLACK_URL"):
        receivers["slack"] = SlackWebhook(Endpoint(url, setting, tls))
    mail_to, recipients = take_mail_server(given, tls), _items(given.pop("email_to"))
    if mail_to and recipients:
        receivers["email"] = mail_to(recipients)
    elif recipients or (mail_to and "how_to_pay" not in given):  # A desk also mails notices.
        raise InputError("e-mail needs --smtp-host, --email-from and --email-to")
    return receivers
