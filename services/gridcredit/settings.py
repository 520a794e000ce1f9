"""Where Kafka and Redis are, and how to sign in to them."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gridcredit.errors import InputError

MAIL_ADDRESS = re.compile(r"[\w.!#$%&'*+/=^`{|}~-]+@[\w.-]+", re.ASCII)
DEFAULT_PREFIX = "credit"


@dataclass(frozen=True)
class KafkaSettings:
    """Bootstrap servers and security. A certificate file implies TLS, a user name SASL."""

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

    def __post_init__(self) -> None:
        if (self.username is None) != (self.password is None):
            raise InputError("Kafka SASL needs both a user name and GRIDCREDIT_KAFKA_PASSWORD")
        for server in self.servers.split(","):
            if not re.fullmatch(r"\s*(\[[0-9a-fA-F:]+\]|[\w.-]+)(:[0-9]{1,5})?\s*", server):
                raise InputError(f"Kafka servers are written host:port, not {server!r}")

    def ssl_context(self) -> ssl.SSLContext | None:
        """Return the TLS settings, which always check the broker's certificate and name."""
        if not (self.tls or self.ca_file or self.cert_file):
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file)
        except OSError as error:
            files = ", ".join(str(f) for f in (self.ca_file, self.cert_file, self.key_file) if f)
            raise InputError(f"cannot use {files} for Kafka TLS: {error}") from None
        return context

    def client_options(self) -> dict[str, Any]:
        """Return the arguments that every aiokafka client takes."""
        context = self.ssl_context()
        protocol = ("SASL_" if self.username else "") + ("SSL" if context else "PLAINTEXT")
        return {
            "bootstrap_servers": [server.strip() for server in self.servers.split(",")],
            "client_id": "gridcredit",
            "security_protocol": protocol,
            "ssl_context": context,
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }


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
