"""What a Redis URL says: one server, a cluster's nodes, or sentinels and a primary's name."""

import re
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import unquote, urlsplit

from redis import exceptions
from redis.asyncio.connection import Connection, parse_url

from gridcredit.errors import InputError
from gridcredit.settings import RedisSettings
from gridcredit.store.connecting._password import PasswordFile

Node = tuple[str, int]

_SEVERAL = re.compile(
    r"(?P<scheme>rediss?)\+(?P<kind>cluster|sentinel)://(?P<login>[^/]*@)?(?P<hosts>[^/?]*)"
    r"(?P<path>[^?]*)(?P<query>\?.*)?"
)
SENTINEL_FORM = "redis+sentinel://HOST:PORT,HOST:PORT/NAME"
_FORMS_OF_SEVERAL = f"{SENTINEL_FORM}, or redis+cluster://HOST:PORT,HOST:PORT"
_OF_THE_POOL = {"connection_class", "max_connections", "timeout"}
_OF_OTHER_PROGRAMS = {"decode_responses", "legacy_responses", "protocol"}
"""They change the form of answers. With the first, every hash would seem to be empty."""


@dataclass(frozen=True)
class Address:
    """A plain URL names one server, which may turn out to be a node of a cluster."""

    options: dict[str, Any] = field(repr=False)
    """What redis-py needs to connect to the first node."""
    nodes: tuple[Node, ...]
    is_cluster: bool = False
    primary_name: str | None = None
    """If there is one, the `nodes` are sentinels."""

    @classmethod
    def of(cls, given: RedisSettings) -> Self:
        """Read the settings, or raise `InputError`."""
        try:
            return cls._read(given)
        except ValueError as error:
            raise InputError(f"the Redis URL cannot be used: {error}") from None

    @classmethod
    def _read(cls, given: RedisSettings) -> Self:
        url, kind, name = given.url.strip(), None, None
        urls = [url]
        if several := _SEVERAL.fullmatch(url):
            scheme, kind, login, hosts, path, query = several.groups("")
            if kind == "sentinel":
                name, slash, number = path.removeprefix("/").partition("/")
                path = slash + number
            listed = [host.strip() for host in hosts.split(",")]
            if name == "" or not all(listed) or "://" in hosts + path:
                raise ValueError(f"write {_FORMS_OF_SEVERAL}")
            urls = [f"{scheme}://{login}{host}{path}{query}" for host in listed]
        elif re.match(r"rediss?://([^/]*@)?[^/@?]*,[^/@?]*($|[/?])", url):
            raise ValueError("several hosts need redis+cluster:// or redis+sentinel://")
        parsed = [_options_of(each) for each in urls]
        options = {"password": given.password} | parsed[0]
        if given.password_file:
            if options["password"]:
                raise InputError("Redis has both a password and a password file; give only one")
            user = options.pop("username", None)
            options["credential_provider"] = PasswordFile(given.password_file, user)
        if given.ca_file:
            if not url.lower().startswith("rediss"):
                raise InputError("a CA file for Redis needs a rediss:// URL")
            options.setdefault("ssl_ca_certs", str(given.ca_file))
        port = 26379 if name else 6379
        nodes = tuple((it.get("host", "localhost"), it.get("port", port)) for it in parsed)
        return cls(options, nodes, kind == "cluster", name and unquote(name))

    @property
    def password_file(self) -> PasswordFile | None:
        return self.options.get("credential_provider")

    @property
    def user(self) -> str:
        named = self.password_file.user if self.password_file else self.options.get("username")
        return named or "default"

    def __str__(self) -> str:
        nodes = self.options.get("path") or ",".join(map(node_text, self.nodes))
        if self.primary_name:
            return f"Redis {self.primary_name!r} of the sentinels at {nodes}"
        return f"Redis at {nodes}"


def _options_of(url: str) -> dict[str, Any]:
    """redis-py passes over what it cannot read, and so would connect somewhere else."""
    if not url.lower().startswith(("redis://", "rediss://", "unix://")):
        raise ValueError(f"write redis://HOST:PORT, rediss:// for TLS, {_FORMS_OF_SEVERAL}")
    parts = urlsplit(url)
    if parts.scheme != "unix":  # No error may quote these parts, where a password can end up.
        names = (pair.partition("=")[0] for pair in parts.query.split("&"))
        if "#" in url or any("@" in it for it in (parts.path, *names)):
            raise ValueError(
                "in a password, write / as %2F, ? as %3F and # as %23; or put it in "
                "GRIDCREDIT_REDIS_PASSWORD"
            )
        if not re.fullmatch(r"(\[.*\]|[^:]*)(:[0-9]{0,5})?", parts.netloc.rpartition("@")[2]):
            raise ValueError("a server is written HOST:PORT, and the port is a number")
        if not re.fullmatch(r"/*[0-9]*/*", parts.path):
            raise ValueError(f"a database is a number; a primary's name goes in {SENTINEL_FORM}")
    options = {key: it for key, it in parse_url(url).items() if key not in _OF_OTHER_PROGRAMS}
    make: Any = options.get("connection_class", Connection)
    for key in sorted(options.keys() - _OF_THE_POOL):
        try:
            make(**{key: options[key]})
        except (TypeError, exceptions.RedisError):
            lacks_tls = key.startswith(("ssl", "tls")) and make is Connection
            hint = "; TLS needs rediss://" if lacks_tls else ""
            raise ValueError(f"its option {key!r} is unknown, or has a wrong value{hint}") from None
    return options


def node_text(node: Node) -> str:
    """Return `host:port`."""
    return f"{node[0]}:{node[1]}"
