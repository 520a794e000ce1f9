"""The options that name a mail server, and say how a call is paid."""

import functools
import os
import ssl
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gridcredit.cli.options import EXISTING_FILE
from gridcredit.errors import InputError
from gridcredit.files.text import decode, read_bytes
from gridcredit.settings import _is_here

if TYPE_CHECKING:
    from gridcredit.kafka_tokens import TokenSource
    from gridcredit.office.mailing import Mailroom
    from gridcredit.runtime.mail import Mail

MailTo = Callable[[tuple[str, ...]], "Mail"]


def _option(name: str, **more: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    variable = "GRIDCREDIT_" + name.upper().replace("-", "_")
    return click.option(f"--{name}", envvar=variable, show_envvar=True, **more)


MAIL_OPTIONS = (
    _option("smtp-host", help="The mail server."),
    _option("smtp-port", type=click.IntRange(1, 65535), help="Else 587, 465 or 25."),
    _option("smtp-security", type=click.Choice(["starttls", "tls", "none"]), default="starttls"),
    _option("smtp-user", help="Log in; set GRIDCREDIT_SMTP_PASSWORD too."),
    _option("smtp-token-url", help="Or log in by OAuth, with tokens from this endpoint."),
    _option("smtp-client", help="The OAuth client; set GRIDCREDIT_SMTP_CLIENT_SECRET too."),
    _option("smtp-token-scope", help="The scope to ask for."),
    _option("smtp-token-file", type=EXISTING_FILE, help="Or a file that holds a token."),
    _option("smtp-helo", help="The name for EHLO. Else this host's, or the sender's domain."),
    _option("email-from", help="The sender's address."),
    _option("receiver-ca", type=EXISTING_FILE, help="CA certificates for HTTPS and SMTP."),
)
how_to_pay_option = _option(
    "how-to-pay", type=EXISTING_FILE, help="A text file of payment instructions, for notices."
)


def take_mail_server(given: dict[str, Any], tls: ssl.SSLContext) -> MailTo | None:
    """Take the server's options out of a command's, and return what writes to some addresses."""
    from gridcredit.runtime.mail import Mail, MailSettings

    server = {key: given.pop(f"smtp_{key}") for key in ("host", "port", "security", "user")}
    server |= {"helo": given.pop("smtp_helo", None), "tokens": _take_tokens(given, tls)}
    sender, password = given.pop("email_from"), os.environ.get("GRIDCREDIT_SMTP_PASSWORD") or None
    if not (server["host"] or sender or server["tokens"]):
        return None
    if not (server["host"] and sender):
        raise InputError("e-mail needs --smtp-host, --email-from and, for alerts, --email-to")
    checked = MailSettings(**server, sender=sender, recipients=(sender,), password=password)
    return lambda recipients: Mail(replace(checked, recipients=recipients), tls)


def _take_tokens(given: dict[str, Any], tls: ssl.SSLContext) -> "TokenSource | None":
    url, client, scope, file = (
        given.pop(f"smtp_{key}", None)
        for key in ("token_url", "client", "token_scope", "token_file")
    )
    secret = os.environ.get("GRIDCREDIT_SMTP_CLIENT_SECRET")
    if not (url or client or secret or scope or file):
        return None
    from gridcredit.kafka_tokens import Client, TokenSource

    if bool(url) == bool(file):
        raise InputError("OAuth for mail needs one of --smtp-token-url and --smtp-token-file")
    if file:
        return TokenSource(file, {})
    if not (client and secret):
        raise InputError("--smtp-token-url needs --smtp-client and GRIDCREDIT_SMTP_CLIENT_SECRET")
    if not (url.startswith("https://") or (url.startswith("http://") and _is_here(url))):
        raise InputError("--smtp-token-url must be https://, since it is sent a secret")
    return TokenSource(Client(url, client, secret, scope, tls, _is_here(url)), {})


def read_how_to_pay(path: Path | None) -> str | None:
    if path is None:
        return None
    if not (text := decode(read_bytes(path), str(path)).strip()):
        raise InputError(f"{path} is empty; it should say how to pay")
    return text


def mailroom_of(options: dict[str, Any]) -> "Mailroom":
    """Take the mail server's options and --how-to-pay out of a command's."""
    from gridcredit.office.mailing import Mailroom
    from gridcredit.runtime.failures import trusting

    mail_to = take_mail_server(options, trusting(options.pop("receiver_ca")))
    return Mailroom(mail_to, read_how_to_pay(options.pop("how_to_pay")))


def mailroom_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add the options to a command, and hand them to it as one argument, `mailroom`."""

    @functools.wraps(function)
    def command(**given: Any) -> None:
        mailroom = mailroom_of(given)
        function(mailroom=mailroom, **given)

    for option in reversed((*MAIL_OPTIONS, how_to_pay_option)):
        option(command)
    return command
