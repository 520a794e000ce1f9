"""Bearer tokens for Kafka and for mail: from a file, or by OAuth's client credentials."""

import asyncio
import re
import ssl
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote_plus

import httpx
from aiokafka.abc import AbstractTokenProvider
from pydantic import BaseModel, ValidationError

_ANSWER_SECONDS = 4
_KEPT_SECONDS = 300
"""At most. A token that the brokers no longer accept is not offered for longer than this."""
_BETWEEN_FAILURES_SECONDS = 1
_TOKEN = re.compile(r"[\w.~+/-]+=*", re.ASCII)


class Client(NamedTuple):
    """Who asks which endpoint for tokens. `direct` passes by any proxy."""

    url: str
    id: str
    secret: str
    scope: str | None
    tls: ssl.SSLContext
    direct: bool


class _Answer(BaseModel):
    access_token: str = ""
    expires_in: float = 60
    error: str = ""


class TokenSource(AbstractTokenProvider):  # type: ignore[misc]
    """Shared by all of a process's connections, on any thread."""

    def __init__(self, origin: Path | Client, extensions: Mapping[str, str]) -> None:
        self.failure: str | None = None
        """Why the last attempt gave no token. aiokafka reports only that it could not connect."""
        self._origin = origin
        self._extensions = dict(extensions)
        self._lock = threading.Lock()
        self._token, self._until = "", 0.0

    def extensions(self) -> dict[str, str]:
        return self._extensions

    async def token(self) -> str:
        """Raise `ConnectionError` if there is none, which aiokafka takes for a passing fault."""
        return await asyncio.to_thread(self._current)

    def _current(self) -> str:
        with self._lock:
            if (asked := time.monotonic()) >= self._until:
                origin = self._origin
                try:
                    token, lasts = (_read(origin), 0) if isinstance(origin, Path) else _ask(origin)
                except ConnectionError as error:
                    self.failure = str(error)
                    self._until = time.monotonic() + _BETWEEN_FAILURES_SECONDS
                else:
                    self._token, self.failure = token, None
                    self._until = asked + min(lasts / 2, _KEPT_SECONDS)
            if self.failure:
                raise ConnectionError(self.failure)
            return self._token


def _read(path: Path) -> str:
    try:
        token = path.read_text("utf-8-sig", "replace").strip()
    except OSError as error:
        raise ConnectionError(f"{path}: {error.strerror}") from None
    if not _TOKEN.fullmatch(token):
        raise ConnectionError(f"{path} does not hold one bearer token")
    return token


def _ask(client: Client) -> tuple[str, float]:
    form = {"grant_type": "client_credentials", **({"scope": client.scope} if client.scope else {})}
    try:
        response = httpx.post(
            client.url,
            data=form,
            auth=(quote_plus(client.id), quote_plus(client.secret)),  # RFC 6749, 2.3.1.
            verify=client.tls,
            trust_env=not client.direct,
            timeout=_ANSWER_SECONDS,
        )
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise ConnectionError(f"the token endpoint cannot be reached ({error!r})") from None
    try:
        answer = _Answer.model_validate_json(response.content)
    except ValidationError:
        answer = _Answer()
    if not (response.is_success and _TOKEN.fullmatch(answer.access_token)):
        code = f" ({answer.error})" if re.fullmatch(r"\w{1,40}", answer.error) else ""
        raise ConnectionError(
            f"the token endpoint answered HTTP {response.status_code}{code}, and gave no token"
        )
    return answer.access_token, answer.expires_in
