"""What a Redis URL says: one server, a cluster's nodes, or sentinels and a primary's name."""

import re
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import unquote

from redis.asyncio.connection import parse_url

from gridcredit.errors import InputError
from gridcredit.settings import RedisSettings

Node = tuple[str, int]

_SEVERAL = re.compile(
    r"(?P<scheme>rediss?)\+(?P<kind>cluster|sentinel)://(?P<login>[^/]*@)?(?P<hosts>[^/?]*)"
    r"(?P<path>[^?]*)(?P<query>\?.*)?"
)
SENTINEL_FORM = "redis+sentinel://HOST:PORT,HOST:PORT/NAME"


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
        urls, kind, name = [given.url], None, None
        if several := _SEVERAL.fullmatch(given.url):
            scheme, kind, login, hosts, path, query = several.groups("")
            if kind == "sentinel":
                name, slash, number = path.removeprefix("/").partition("/")
                path = slash + number
            if name == "" or not all(hosts.split(",")):
                raise ValueError(f"write {SENTINEL_FORM}, or redis+cluster://HOST:PORT,HOST:PORT")
            urls = [f"{scheme}://{login}{host}{path}{query}" for host in hosts.split(",")]
        elif re.match(r"rediss?://([^/]*@)?[^/@?]*,[^/@?]*($|[/?])", given.url):
            raise ValueError("several hosts need redis+cluster:// or redis+sentinel://")
        parsed: list[dict[str, Any]] = [dict(parse_url(url)) for url in urls]
        options = {"password": given.password} | parsed[0]
        if given.ca_file:
            if not given.url.startswith("rediss"):
                raise InputError("a CA file for Redis needs a rediss:// URL")
            options.setdefault("ssl_ca_certs", str(given.ca_file))
        port = 26379 if name else 6379
        nodes = tuple((it.get("host", "localhost"), it.get("port", port)) for it in parsed)
        return cls(options, nodes, kind == "cluster", name and unquote(name))

    def __str__(self) -> str:
        nodes = self.options.get("path") or ",".join(map(node_text, self.nodes))
        if self.primary_name:
            return f"Redis {self.primary_name!r} of the sentinels at {nodes}"
        return f"Redis at {nodes}"


def node_text(node: Node) -> str:
    """Return `host:port`."""
    return f"{node[0]}:{node[1]}"
