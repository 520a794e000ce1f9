"""Where Kafka and Redis are, and how to sign in to them."""

import ipaddress
import re
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from gridcredit.errors import InputError

if TYPE_CHECKING:
    from gridcredit.kafka_tokens import TokenSource

DEFAULT_PREFIX = "credit"
_EXTENSION = re.compile(r"\s*(?!auth=)[A-Za-z]+=[!-~]+\s*")


@dataclass(frozen=True)
class KafkaSettings:
    """Bootstrap servers and security. A certificate file implies TLS, a user name SASL.

    A token's URL or file implies OAUTHBEARER. With a URL, the user is the OAuth client.
    """

    servers: str = "127.0.0.1:9092"
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    sasl_mechanism: str = "PLAIN"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    partitions: int | None = None
    """How many partitions new topics get. Existing topics keep theirs."""
    replicas: int = -1
    """How many replicas new topics get; −1 leaves it to the broker."""
    key_password: str | None = field(default=None, repr=False)
    token_url: str | None = None
    token_file: Path | None = None
    token_scope: str | None = None
    token_extensions: str | None = None
    """SASL extensions, as `name=value` separated by commas."""

    def __post_init__(self) -> None:
        if self.key_file and not self.cert_file:
            raise InputError("--kafka-key needs its certificate, in --kafka-cert")
        if self.token_url or self.token_file or self.sasl_mechanism == "OAUTHBEARER":
            self._check_tokens()
        if (self.username is None) != (self.password is None):
            raise InputError("Kafka SASL needs both a user name and GRIDCREDIT_KAFKA_PASSWORD")
        for server in self.servers.split(","):
            if not re.fullmatch(r"\s*(\[[0-9a-fA-F:]+\]|[\w.-]+)(:[0-9]{1,5})?\s*", server):
                raise InputError(f"Kafka servers are written host:port, not {server!r}")

    def _check_tokens(self) -> None:
        if self.sasl_mechanism not in ("OAUTHBEARER", KafkaSettings.sasl_mechanism):
            raise InputError(f"{self.sasl_mechanism} takes no token; use --kafka-sasl OAUTHBEARER")
        if bool(self.token_url) == bool(self.token_file):
            raise InputError("OAUTHBEARER needs one of --kafka-token-url and --kafka-token-file")
        if self.token_url and not self.username:
            raise InputError("--kafka-token-url needs the OAuth client's id, in --kafka-user")
        url = self.token_url
        if url and not (
            url.startswith("https://") or (url.startswith("http://") and _is_here(url))
        ):
            raise InputError("--kafka-token-url must be https://, since it is sent a secret")
        pairs = self.token_extensions.split(",") if self.token_extensions else ()
        if not all(map(_EXTENSION.fullmatch, pairs)):
            raise InputError("--kafka-token-extensions takes name=value, separated by commas")

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def uses_sasl(self) -> bool:
        return bool(self.username or self.token_file)

    @cached_property
    def tokens(self) -> "TokenSource | None":
        """Where OAUTHBEARER's tokens come from, if it is used."""
        if not (self.token_url or self.token_file):
            return None
        from gridcredit.kafka_tokens import Client, TokenSource

        pairs = (it.strip().split("=", 1) for it in (self.token_extensions or "").split(",") if it)
        if self.token_file:
            return TokenSource(self.token_file, dict(pairs))
        tls, url = ssl.create_default_context(), self.token_url or ""
        if self.ca_file:
            tls.load_verify_locations(self.ca_file)
        login = self.username or "", self.password or ""
        return TokenSource(Client(url, *login, self.token_scope, tls, _is_here(url)), dict(pairs))

    def ssl_context(self) -> ssl.SSLContext | None:
        """Return the TLS settings, which always check the broker's certificate and name."""
        if not self.uses_tls:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                # With no password at all, OpenSSL would ask for one at the terminal.
                context.load_cert_chain(self.cert_file, self.key_file, self.key_password or "")
        except OSError as error:
            files = ", ".join(str(f) for f in (self.ca_file, self.cert_file, self.key_file) if f)
            hint = ""
            if self.cert_file:
                hint = "; an encrypted key needs GRIDCREDIT_KAFKA_KEY_PASSWORD"
            raise InputError(f"cannot use {files} for Kafka TLS: {error}{hint}") from None
        return context

    def client_options(self) -> dict[str, Any]:
        """Return the arguments that every aiokafka client takes."""
        context = self.ssl_context()
        protocol = ("SASL_" if self.uses_sasl else "") + ("SSL" if context else "PLAINTEXT")
        return {
            "bootstrap_servers": [server.strip() for server in self.servers.split(",")],
            "client_id": "gridcredit",
            "security_protocol": protocol,
            "ssl_context": context,
            "sasl_mechanism": "OAUTHBEARER" if self.tokens else self.sasl_mechanism,
            "sasl_oauth_token_provider": self.tokens,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }


def _is_here(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@dataclass(frozen=True)
class RedisSettings:
    """A URL, with what should not be written in one. `rediss` in place of `redis` means TLS.

    `redis://` names a server or any node of a cluster, `redis+cluster://` several nodes, and
    `redis+sentinel://` sentinels, with the primary's name for a path.
    """

    url: str = field(default="redis://127.0.0.1:6379", repr=False)
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None
    sentinel_user: str | None = None
    sentinel_password: str | None = field(default=None, repr=False)
    password_file: Path | None = None
    """Read for each new connection, so that the password can be rotated."""


@dataclass(frozen=True)
class Settings:
    """One installation. `prefix` starts the names of its topics, groups and keys."""

    kafka: KafkaSettings = field(default_factory=KafkaSettings)
    redis: RedisSettings = field(default_factory=RedisSettings)
    prefix: str = DEFAULT_PREFIX
    data: Path | None = None
    """The folder whose log holds the topics, in place of Kafka."""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", self.prefix):
            raise InputError(
                f"the prefix {self.prefix!r} may hold only letters, digits, '.', '_' and '-'"
            )
