"""The options that say who is notified, and of what. Secrets come from the environment alone."""

import functools
import os
import re
from collections.abc import Callable
from typing import Any

import click

from gridcredit.cli.options import EXISTING_FILE
from gridcredit.errors import InputError
from gridcredit.notifier.notice import KINDS, SEVERITIES, Selection
from gridcredit.notifier.options import Route
from gridcredit.notifier.receiver import Receiver, trusting

_CHANNELS = ("webhook", "slack", "email")


def _items(text: str | None) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\s,;]+", text or ""))


def _kinds(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[str, ...]:
    return tuple(map(click.Choice(KINDS), _items(text))) or KINDS


_OPTIONS = (
    click.option("--smtp-host", help="The mail server."),
    click.option("--smtp-port", type=click.IntRange(1, 65535), help="Else 587, 465 or 25."),
    click.option(
        "--smtp-security", type=click.Choice(["starttls", "tls", "none"]), default="starttls"
    ),
    click.option("--smtp-user", help="Log in; set GRIDCREDIT_SMTP_PASSWORD too."),
    click.option("--email-from", help="The sender's address."),
    click.option("--email-to", help="The recipients' addresses, separated by commas."),
    click.option("--receiver-ca", type=EXISTING_FILE, help="CA certificates for HTTPS and SMTP."),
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
    from gridcredit.notifier.mail import Mail, MailSettings
    from gridcredit.notifier.webhooks import Endpoint, SignedWebhook, SlackWebhook

    tls = trusting(given.pop("receiver_ca"))
    receivers: dict[str, Receiver] = {}
    secret = os.environ.get("GRIDCREDIT_WEBHOOK_SECRET", "")
    if url := os.environ.get(setting := "GRIDCREDIT_WEBHOOK_URL"):
        receivers["webhook"] = SignedWebhook(Endpoint(url, setting, tls), secret)
    if url := os.environ.get(setting := "GRIDCREDIT_SLACK_URL"):
        receivers["slack"] = SlackWebhook(Endpoint(url, setting, tls))
    mail = {key: given.pop(f"smtp_{key}") for key in ("host", "port", "security", "user")}
    mail |= {"sender": given.pop("email_from"), "recipients": _items(given.pop("email_to"))}
    if mail["host"] or mail["sender"] or mail["recipients"]:
        password = os.environ.get("GRIDCREDIT_SMTP_PASSWORD") or None
        receivers["email"] = Mail(MailSettings(**mail, password=password), tls)
    return receivers
