"""Delivery by e-mail."""

import re
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from email.charset import QP, Charset
from email.header import Header
from email.mime.nonmultipart import MIMENonMultipart
from email.utils import format_datetime
from typing import Protocol

import aiosmtplib

from gridcredit.errors import InputError
from gridcredit.events.names import MAIL_ADDRESS
from gridcredit.runtime.failures import Failure, Fault, Refusal, Rejection, unreachable
from gridcredit.runtime.probes import is_loopback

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

    def __post_init__(self) -> None:
        if not (self.host and self.sender and self.recipients):
            raise InputError("e-mail needs --smtp-host, --email-from and --email-to")
        if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*(:[0-9a-fA-F]*){2,}", self.host):
            raise InputError("--smtp-host takes a name or an address alone; see --smtp-port")
        for address in (self.sender, *self.recipients):
            if not MAIL_ADDRESS.fullmatch(address):
                raise InputError(f"e-mail addresses are written name@domain, not {address!r}")
        if (self.user is None) != (self.password is None):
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
        client, step = self._client(), "the login"
        try:
            await client.connect()
            step = "the sender"
            await client.mail(self._settings.sender)
            for step in self._settings.recipients:
                await client.rcpt(step)
            with suppress(aiosmtplib.SMTPException):
                await client.quit(timeout=1)
        except aiosmtplib.SMTPResponseException as error:
            raise Failure(f"it answered SMTP {error.code} to {step}") from None
        except OSError as error:
            raise unreachable(error) from None
        except aiosmtplib.SMTPException as error:
            raise Failure(str(error)) from None
        finally:
            client.close()

    async def _send(self, notice: Letter, recipients: list[str]) -> tuple[dict[str, str], bool]:
        """Return the answers that turned recipients down, and whether they were to the text."""
        given, client = self._settings, self._client()
        try:
            await client.connect()
            refused, _ = await client.sendmail(given.sender, recipients, self._written(notice))
            with suppress(aiosmtplib.SMTPException):
                await client.quit(timeout=1)
            return {address: _codes(answer) for address, answer in refused.items()}, False
        except aiosmtplib.SMTPRecipientsRefused as error:
            return {each.recipient: _codes(each) for each in error.recipients}, False
        except aiosmtplib.SMTPDataError as error:
            return dict.fromkeys(recipients, _codes(error)), True
        except aiosmtplib.SMTPAuthenticationError as error:
            raise Failure(f"it answered SMTP {error.code} to the login") from None
        except aiosmtplib.SMTPResponseException as error:
            raise Failure(f"it answered SMTP {error.code}") from None
        except OSError as error:
            raise unreachable(error) from None
        except aiosmtplib.SMTPException as error:  # It lacks STARTTLS or AUTH.
            raise Failure(str(error)) from None
        finally:
            client.close()

    def _client(self) -> aiosmtplib.SMTP:
        given = self._settings
        return aiosmtplib.SMTP(
            hostname=given.host,
            port=given.port or _PORTS[given.security],
            username=given.user,
            password=given.password,
            use_tls=given.security == "tls",
            start_tls=given.security == "starttls",
            tls_context=self._tls,
            timeout=None,
        )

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


def _codes(answer: aiosmtplib.SMTPResponse | aiosmtplib.SMTPResponseException) -> str:
    """Return the code and any enhanced status, as in `550 5.7.1`, without the server's words."""
    status = _STATUS.match(answer.message)
    return f"{answer.code} {status[0]}" if status else str(answer.code)


def _failure_of(answer_to_the_text: str) -> type[Failure]:
    if answer_to_the_text.startswith("4"):
        return Fault
    return Refusal if _ABOUT_THE_MESSAGE.search(answer_to_the_text) else Rejection
