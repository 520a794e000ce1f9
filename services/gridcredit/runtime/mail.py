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
from gridcredit.runtime.failures import Failure, Fault, Refusal, unreachable
from gridcredit.runtime.probes import is_loopback
from gridcredit.settings import MAIL_ADDRESS

_PORTS = {"starttls": 587, "tls": 465, "none": 25}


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
        self._current = ""
        self._codes: dict[str, int] = {}
        """The server's last answer for each recipient of the current notice."""

    @property
    def accepted(self) -> list[str]:
        """The recipients for whom the server has taken the last notice."""
        return [address for address, code in self._codes.items() if code == 250]

    async def deliver(self, notice: Letter) -> None:
        if notice.id != self._current:
            self._current, self._codes = notice.id, dict.fromkeys(self._settings.recipients, 400)
        waiting = [address for address, code in self._codes.items() if code // 100 == 4]
        self._codes |= dict.fromkeys(waiting, 250) | await self._send(notice, waiting)
        failed = {address: code for address, code in self._codes.items() if code != 250}
        cause = ", ".join(f"SMTP {code} for {address}" for address, code in failed.items())
        if any(code // 100 == 4 for code in failed.values()):
            raise Fault(f"it answered {cause}")
        self._current = ""
        if failed:
            raise Refusal(f"it answered {cause}")

    async def _send(self, notice: Letter, recipients: list[str]) -> dict[str, int]:
        """Return the codes with which recipients were turned down."""
        given = self._settings
        client = aiosmtplib.SMTP(
            hostname=given.host,
            port=given.port or _PORTS[given.security],
            username=given.user,
            password=given.password,
            use_tls=given.security == "tls",
            start_tls=given.security == "starttls",
            tls_context=self._tls,
        )
        try:
            await client.connect()
            refused, _ = await client.sendmail(given.sender, recipients, self._written(notice))
            with suppress(aiosmtplib.SMTPException):
                await client.quit(timeout=1)
            return {address: answer.code for address, answer in refused.items()}
        except aiosmtplib.SMTPRecipientsRefused as error:
            return {each.recipient: each.code for each in error.recipients}
        except aiosmtplib.SMTPDataError as error:
            return dict.fromkeys(recipients, error.code)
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
