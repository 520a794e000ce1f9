"""Delivery over HTTP: signed as Standard Webhooks lays down, or in Slack's format."""

import base64
import hmac
import json
import re
import ssl
import time
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from html import escape
from typing import Any

import httpx

from gridcredit.errors import InputError
from gridcredit.notifier.notice import Notification
from gridcredit.notifier.receiver import Failure, Fault, Refusal, Rejection, unreachable
from gridcredit.runtime.probes import is_loopback

_FAILURES = {400: Rejection, 409: Fault, 413: Refusal, 422: Rejection, 500: Fault}
"""No other status can be about the message."""
_SHORTEST_KEY = 24


class _Reached(Exception):
    pass


class Endpoint:
    """A URL, which may be a secret. `setting` names it in errors."""

    def __init__(self, url: str, setting: str, tls: ssl.SSLContext) -> None:
        try:
            self._url = httpx.URL(url.strip())
        except httpx.InvalidURL:
            self._url = httpx.URL()
        port = self._url.port or 0
        if self._url.scheme not in ("http", "https") or not self._url.host or port >> 16:
            raise InputError(f"{setting} is not an http:// or https:// URL")
        self._tls = tls

    async def reach(self) -> None:
        """Connect as `post` does, and hang up before any request. Raise `Failure` if that fails."""

        async def hang_up(step: str, details: dict[str, Any]) -> None:
            is_request = step.endswith("send_request_headers.started")
            if is_request and details["request"].method != b"CONNECT":
                raise _Reached

        proxied = not is_loopback(self._url.host)
        try:
            async with httpx.AsyncClient(verify=self._tls, trust_env=proxied) as client:
                await client.head(self._url, extensions={"trace": hang_up})
        except _Reached:
            return
        except (httpx.HTTPError, OSError) as error:
            raise unreachable(error) from None

    async def post(self, body: bytes, headers: dict[str, str]) -> None:
        """Send JSON. A redirect is not followed, and the answer's body is not read."""
        headers = {"content-type": "application/json", "user-agent": "gridcredit", **headers}
        proxied = not is_loopback(self._url.host)
        try:
            async with (
                httpx.AsyncClient(verify=self._tls, trust_env=proxied, timeout=None) as client,
                client.stream("POST", self._url, content=body, headers=headers) as answer,
            ):
                status = answer.status_code
        except (httpx.HTTPError, OSError) as error:
            raise unreachable(error) from None
        if not answer.is_success:
            raise _FAILURES.get(status, Failure)(
                f"it answered HTTP {status}", _wait(answer.headers)
            )


def _wait(headers: httpx.Headers) -> float:
    """Return the seconds that `Retry-After` asks for. A date goes by the receiver's own clock."""
    asked = headers.get("retry-after", "")
    if re.fullmatch("[0-9]{1,9}", asked):
        return int(asked)
    until, now = _seconds_at(asked), _seconds_at(headers.get("date", "")) or time.time()
    return max(until - now, 0) if until else 0


def _seconds_at(text: str) -> float | None:
    try:
        when = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


class SignedWebhook:
    """Posts the message as it stands on its topic. Each of `secrets` signs it."""

    def __init__(self, endpoint: Endpoint, secrets: str) -> None:
        self._endpoint = endpoint
        self._keys = [_key(secret) for secret in secrets.split() or [""]]

    async def reach(self) -> None:
        await self._endpoint.reach()

    async def deliver(self, notice: Notification) -> None:
        now = str(int(time.time()))
        signed = f"{notice.id}.{now}.".encode() + notice.body
        digests = (base64.b64encode(hmac.digest(key, signed, "sha256")) for key in self._keys)
        headers = {
            "webhook-id": notice.id,
            "webhook-timestamp": now,
            "webhook-signature": " ".join(f"v1,{digest.decode()}" for digest in digests),
        }
        await self._endpoint.post(notice.body, headers)


def _key(secret: str) -> bytes:
    with suppress(ValueError):
        key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        if len(key) >= _SHORTEST_KEY:
            return key
    raise InputError(
        f"GRIDCREDIT_WEBHOOK_SECRET must be whsec_ and then at least {_SHORTEST_KEY} bytes in "
        'base64; make one with: echo "whsec_$(openssl rand -base64 32)"'
    )


class SlackWebhook:
    """Posts plain text, in which a name can neither mention anyone nor hide a link."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint

    async def reach(self) -> None:
        await self._endpoint.reach()

    async def deliver(self, notice: Notification) -> None:
        text = escape("\n".join((notice.subject, *notice.lines)), quote=False)
        # Other servers that take this format act on a bare @channel.
        text = re.sub(r"(?<!\w)@(?=\w)", "@\N{ZERO WIDTH SPACE}", text)
        plain = {"mrkdwn": False, "parse": "none", "unfurl_links": False, "unfurl_media": False}
        await self._endpoint.post(json.dumps({"text": text, **plain}).encode(), {})
