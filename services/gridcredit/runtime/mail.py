"""Delivery by e-mail."""

import asyncio
import re
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from email.charset import QP, Charset
from email.header import Header
from email.mime.nonmultipart import MIMENonMultipart
from email.utils import format_datetime
from typing import TYPE_CHECKING, Protocol

import aiosmtplib

from gridcredit.errors import InputError
from gridcredit.events.names import MAIL_ADDRESS
from gridcredit.runtime.failures import Failure, Fault, Refusal, Rejection, unreachable
from gridcredit.runtime.probes import is_loopback

if TYPE_CHECKING:
    from gridcredit.kafka_tokens import TokenSource

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_STATUS = re.compile(r"[45]\.[0-9]{1,3}\.[0-9]{1,3}")
_ABOUT_THE_MESSAGE = re.compile(r"5\.(2\.3|3\.4|6\.[0-9]+)$|^552$")
"""Too large, or of a form that cannot be carried (RFC 3463)."""
_MOST_UNFINISHED = 1000


class Letter(Protocol):
    """What is mailed. `subject` is one line, each of `lines` a paragraph, and `id` is safe."""

    @property
    def id(self) -> str: ...
    @property
    def time(self) -> datetime: ...
    @property
    def subject(self) -> str: ...
    @property
    def lines(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class MailSettings:
    """`security` is `starttls`, `tls` or `none`. The first two never fall back to plain text."""

    host: str
    sender: str
    recipients: tuple[str, ...]
    port: int | None = None
    security: str = "starttls"
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tokens: "TokenSource | None" = field(default=None, repr=False)
    """With them, `user` logs in by XOAUTH2."""
    helo: str | None = None
    """The name that we greet the server with."""

    def __post_init__(self) -> None:
        if not (self.host and self.sender and self.recipients):
            raise InputError("e-mail needs --smtp-host, --email-from and --email-to")
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*(:[0-9a-fA-F]*){2,}", self.host):
            raise InputError("--smtp-host takes a name or an address alone; see --smtp-port")
        for address in (self.sender, *self.recipients):
            if not MAIL_ADDRESS.fullmatch(address):
                raise InputError(f"e-mail addresses are written name@domain, not {address!r}")
        if self.helo and not re.fullmatch(r"[A-Za-z0-9.-]+|\[[A-Za-z0-9.:]+\]", self.helo):
            raise InputError("--smtp-helo takes a host's name, or an address in brackets")
        if self.tokens and (self.password or not self.user):
            raise InputError("OAuth needs the mailbox in --smtp-user, and no SMTP password")
        if not self.tokens and (self.user is None) != (self.password is None):
            raise InputError("an SMTP login needs both --smtp-user and GRIDCREDIT_SMTP_PASSWORD")
        if self.user and self.security == "none" and not is_loopback(self.host):
            raise InputError("an SMTP login needs --smtp-security starttls or tls")


class Mail:
    """Sends each notice as one plain-text mail. A retry goes only to those who lack it."""

    def __init__(self, settings: MailSettings, tls: ssl.SSLContext) -> None:
        self._settings = settings
        self._tls = tls
        self._answers: dict[str, dict[str, str]] = {}
        """Of each notice that only some recipients have, the last answer for each of the others."""

        self.accepted: list[str] = []
        """The recipients for whom the server has taken the last notice."""

    async def deliver(self, notice: Letter) -> None:
        everyone = dict.fromkeys(self._settings.recipients, "4")
        before = self._answers.get(notice.id, everyone)
        waiting = [address for address, answer in before.items() if answer.startswith("4")]
        self.accepted = [address for address in everyone if address not in before]
        refused, to_the_text = await self._send(notice, waiting)
        failed = {it: answer for it, answer in before.items() if it not in waiting} | refused
        self.accepted = [address for address in everyone if address not in failed]
        self._answers.pop(notice.id, None)
        if not failed:
            return
        cause = "it answered " + ", ".join(f"SMTP {its} for {it}" for it, its in failed.items())
        if len(failed) == len(everyone):
            raise (_failure_of(failed[waiting[0]]) if to_the_text else Failure)(cause)
        if not any(answer.startswith("4") for answer in failed.values()):
            # To wait for these would keep later mail from the others.
            raise Refusal(cause, in_part=True)
        self._answers[notice.id] = failed
        if len(self._answers) > _MOST_UNFINISHED:
            del self._answers[next(iter(self._answers))]
        raise Fault(cause, in_part=True)

    async def reach(self) -> None:
        """Log in and name the sender and each recipient, and send no text."""
        async with self._session() as client:
            step = "the sender"
            try:
                await client.mail(self._settings.sender)
                for step in self._settings.recipients:
                    await client.rcpt(step)
            except aiosmtplib.SMTPResponseException as error:
                raise _refused(error, step) from None

    async def _send(self, notice: Letter, recipients: list[str]) -> tuple[dict[str, str], bool]:
        """Return the answers that turned recipients down, and whether they were to the text."""
        sender = self._settings.sender
        async with self._session() as client:
            try:
                refused, _ = await client.sendmail(sender, recipients, self._written(notice))
            except aiosmtplib.SMTPRecipientsRefused as error:
                return {each.recipient: _codes(each) for each in error.recipients}, False
            except aiosmtplib.SMTPDataError as error:
                return dict.fromkeys(recipients, _codes(error)), True
            except aiosmtplib.SMTPResponseException as error:
                raise _refused(error, "the sender") from None
        return {address: _codes(answer) for address, answer in refused.items()}, False

    @asynccontextmanager
    async def _session(self) -> AsyncIterator[aiosmtplib.SMTP]:
        """Connect, greet and log in. Whatever goes wrong is raised as `Failure`."""
        given = self._settings
        try:
            token = await given.tokens.token() if given.tokens else None
        except ConnectionError as error:
            raise Failure(f"there is no token for the OAuth login: {error}") from None
        name = given.helo or await asyncio.to_thread(_own_name, given.sender)
        client = aiosmtplib.SMTP(
            hostname=given.host,
            port=given.port or _PORTS[given.security],
            local_hostname=name,
            use_tls=given.security == "tls",
            start_tls=False,
            tls_context=self._tls,
            timeout=None,
        )
        step = "the connection"
        try:
            await client.connect()
            step = f"EHLO {name}"
            await _greet(client)
            if given.security == "starttls":
                step = "STARTTLS"
                await client.starttls()
                step = f"EHLO {name}"
                await _greet(client)
            if given.user and token:
                step = "the OAuth login"
                await client.auth_xoauth2(given.user, token)
            elif given.user:
                step = "the login"
                await client.login(given.user, given.password or "")
            yield client
            with suppress(aiosmtplib.SMTPException):
                await client.quit(timeout=1)
        except aiosmtplib.SMTPResponseException as error:
            raise _refused(error, step) from None
        except OSError as error:
            raise unreachable(error) from None
        except aiosmtplib.SMTPException as error:  # It lacks STARTTLS or AUTH.
            raise Failure(str(error)) from None
        finally:
            client.close()

    def _written(self, notice: Letter) -> bytes:
        given, charset = self._settings, Charset("utf-8")
        charset.body_encoding = QP
        mail = MIMENonMultipart("text", "plain")
        mail.set_payload("\n\n".join(notice.lines) + "\n", charset)
        # A name that looks like an encoded word must be encoded, or readers would decode it.
        plain = notice.subject.isascii() and "=?" not in notice.subject
        subject = Header(notice.subject, "us-ascii" if plain else "utf-8", header_name="Subject")
        mail["Subject"] = subject.encode()
        mail["From"] = given.sender
        mail["To"] = ", ".join(given.recipients)
        mail["Date"] = format_datetime(notice.time)
        mail["Message-ID"] = f"<{notice.id}@{given.sender.partition('@')[2]}>"
        mail["Auto-Submitted"] = "auto-generated"
        return mail.as_bytes()


def _own_name(sender: str) -> str:
    """Google's relay refuses `localhost` and a container's bare name, but takes a domain."""
    name = socket.getfqdn()
    if "." in name and not name.startswith("localhost") and not name.endswith(".arpa"):
        return name
    return sender.partition("@")[2]


async def _greet(client: aiosmtplib.SMTP) -> None:
    try:
        await client.ehlo()
    except aiosmtplib.SMTPHeloError as error:
        if error.code < 500 or not client.is_connected:
            raise
        await client.helo()


def _refused(error: aiosmtplib.SMTPResponseException, step: str) -> Failure:
    cause = f"it answered SMTP {error.code} to {step}"
    status = _STATUS.match(error.message)
    return Failure(f"{cause} (status {status[0]})" if status else cause)


def _codes(answer: aiosmtplib.SMTPResponse | aiosmtplib.SMTPResponseException) -> str:
    """Return the code and any enhanced status, as in `550 5.7.1`, without the server's words."""
    status = _STATUS.match(answer.message)
    return f"{answer.code} {status[0]}" if status else str(answer.code)


def _failure_of(answer_to_the_text: str) -> type[Failure]:
    if answer_to_the_text.startswith("4"):
        return Fault
    return Refusal if _ABOUT_THE_MESSAGE.search(answer_to_the_text) else Rejection
