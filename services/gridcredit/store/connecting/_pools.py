"""Pools of connections that follow a primary when it moves."""

import asyncio
import time
from typing import Any
from weakref import WeakKeyDictionary

from redis import exceptions
from redis.asyncio import BlockingConnectionPool
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import MasterNotFoundError, Sentinel, SentinelConnectionPool
from redis.backoff import NoBackoff

from gridcredit.settings import RedisSettings
from gridcredit.store.connecting._address import Address, Node

RENEW_SECONDS = 5.0
_SENTINEL_SECONDS = 1.0


class Pool(BlockingConnectionPool):
    """A request waits for a free connection. All are made anew together, every few seconds.

    Nothing tells a reader that its server was demoted, nor a writer that a name now leads to
    another primary. Connecting again finds out.
    """

    def __init__(self, **options: Any) -> None:
        defaults: dict[str, Any] = {
            "protocol": 2,
            "max_connections": 64,
            "timeout": 10,
            "socket_timeout": 10,
            "socket_connect_timeout": 5,
            # One retry replaces a pooled connection that has died. Every write bears repeating.
            "retry": Retry(NoBackoff(), 1, (exceptions.ConnectionError,)),
        }
        super().__init__(**defaults | options)
        self._renewed = time.monotonic()
        self._made: WeakKeyDictionary[AbstractConnection, float] = WeakKeyDictionary()

    def renew(self) -> None:
        """Have each connection made anew before it is next used."""
        self._renewed = time.monotonic()

    async def ensure_connection(self, connection: AbstractConnection) -> None:
        if time.monotonic() - self._renewed > RENEW_SECONDS:
            self.renew()
        if self._made.get(connection) != self._renewed:
            self._made[connection] = self._renewed
            await connection.disconnect(nowait=True)
        await super().ensure_connection(connection)


class SentinelPool(SentinelConnectionPool, Pool):  # type: ignore[misc]
    """Each renewal asks the sentinels. While none names a primary, the last one is used."""

    def __init__(self, address: Address, given: RedisSettings) -> None:
        options = {k: v for k, v in address.options.items() if k not in ("host", "port")}
        options["ssl"] = options.pop("connection_class", None) is not None
        of_sentinels = {name: value for name, value in options.items() if name.startswith("ssl")}
        of_sentinels |= {"username": given.sentinel_user, "password": given.sentinel_password}
        of_sentinels |= dict.fromkeys(
            ("socket_timeout", "socket_connect_timeout"), _SENTINEL_SECONDS
        )
        self.sentinels = Sentinel(address.nodes, sentinel_kwargs=of_sentinels | {"protocol": 2})
        self._primary: Node | None = None
        self._asked: float | None = None
        super().__init__(address.primary_name, self.sentinels, **options)  # type: ignore[no-untyped-call]

    async def get_master_address(self) -> Node:
        if self._primary is None or self._asked != self._renewed:
            try:
                self._primary = await self.sentinels.discover_master(self.service_name)
            except MasterNotFoundError:
                if self._primary is None:
                    raise await self._why_no_primary() from None
            self._asked = self._renewed
        self.master_address = self._primary
        return self._primary

    async def aclose(self) -> None:
        await super().aclose()
        await self.sentinels.aclose()

    async def _why_no_primary(self) -> exceptions.RedisError:
        asked = (it.sentinel_masters() for it in self.sentinels.sentinels)
        answers = await asyncio.gather(*asked, return_exceptions=True)
        if told := [it for it in answers if isinstance(it, dict)]:
            names = sorted({name for primaries in told for name in primaries})
            problem = "no sentinel that answers knows a live primary of that name"
            if self.service_name not in names:
                problem += f"; they watch {', '.join(map(repr, names)) or 'none'}"
            return exceptions.ConnectionError(problem)
        if any(isinstance(it, exceptions.AuthenticationError) for it in answers):
            return exceptions.AuthenticationError(
                "the sentinels take theirs from GRIDCREDIT_REDIS_SENTINEL_PASSWORD"
            )
        if any(isinstance(it, exceptions.NoPermissionError) for it in answers):
            return exceptions.ResponseError("the sentinels do not allow +sentinel|masters")
        if any(isinstance(it, exceptions.ResponseError) for it in answers):
            return exceptions.ResponseError("that is no sentinel; theirs is usually port 26379")
        return exceptions.ConnectionError(f"no sentinel answers: {answers[0]}")
