"""Connect to Redis, and turn its errors into ours."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

from redis import exceptions
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.settings import Settings
from gridcredit.store.keys import FORMAT, Keys, barred_key, layout_key

_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.OutOfMemoryError,
    exceptions.ReadOnlyError,
    exceptions.MasterDownError,
    exceptions.NoScriptError,
    OSError,
)
_PASSING_CODES = ("BUSY", "MISCONF", "NOREPLICAS", "OOM", "READONLY", "LOADING")


class Database:
    """One installation's part of a Redis server."""

    def __init__(self, settings: Settings) -> None:
        given = settings.redis
        options: dict[str, Any] = {"password": given.password}
        if given.ca_file:
            if not given.url.startswith("rediss://"):
                raise InputError("a CA file for Redis needs a rediss:// URL")
            options["ssl_ca_certs"] = str(given.ca_file)
        try:
            # One retry replaces a pooled connection that has died. Every write bears repeating.
            self.redis: Any = Redis.from_url(
                given.url,
                protocol=2,
                socket_timeout=10,
                socket_connect_timeout=5,
                retry=Retry(NoBackoff(), 1, (exceptions.ConnectionError,)),
                **options,
            )
        except ValueError as error:
            raise InputError(f"the Redis URL cannot be used: {error}") from None
        self.prefix = settings.prefix
        where = self.redis.connection_pool.connection_kwargs
        address = where.get("path") or f"{where.get('host', 'localhost')}:{where.get('port', 6379)}"
        self.name = f"Redis at {address}"

    def keys(self, partition: int) -> Keys:
        """Return a partition's keys."""
        return Keys(self.prefix, partition)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Raise `Unavailable` for a fault that may pass, and `StateError` for any other."""
        try:
            yield
        except exceptions.AuthenticationError as error:
            raise InputError(f"{self.name} refuses the password: {error}") from None
        except _PASSING as error:
            raise Unavailable(f"{self.name}: {error}") from None
        except exceptions.RedisError as error:
            passing = any(f"{code} " in str(error) for code in _PASSING_CODES)
            raise (Unavailable if passing else StateError)(f"{self.name}: {error}") from None

    async def partitions(self) -> int:
        """Return the number of partitions that the state is kept in: 0 if there is no state."""
        with self.asking():
            layout = await self.redis.hgetall(layout_key(self.prefix))
        self.check_format(layout.get(b"format"))
        return int(layout.get(b"partitions", 0))

    async def barred(self) -> str | None:
        """Return why no monitor or notifier may work on this state, if that is so."""
        with self.asking():
            reason = await self.redis.get(barred_key(self.prefix))
        return None if reason is None else str(reason.decode(errors="replace"))

    async def bar(self, reason: str | None) -> None:
        """Keep monitors and notifiers out, or with `None` let them in."""
        key = barred_key(self.prefix)
        with self.asking():
            await (self.redis.set(key, reason) if reason else self.redis.delete(key))

    async def refuse_if_barred(self) -> None:
        if reason := await self.barred():
            raise StateError(f"{self.name} has the key {barred_key(self.prefix)}: {reason}")

    async def clear(self) -> None:
        """Delete all of this installation's state."""
        with self.asking():
            for pattern in (f"{self.prefix}:{{*", layout_key(self.prefix)):
                keys = [key async for key in self.redis.scan_iter(match=pattern, count=1000)]
                for first in range(0, len(keys), 1000):
                    await self.redis.unlink(*keys[first : first + 1000])

    def check_format(self, stored: bytes | None) -> None:
        """Refuse state that a later release wrote."""
        if stored is not None and int(stored) > FORMAT:
            raise StateError(
                f"{self.name} holds state of format {int(stored)} under {self.prefix!r}, and this "
                f"release reads formats up to {FORMAT}; upgrade gridcredit"
            )


@asynccontextmanager
async def open_database(settings: Settings) -> AsyncIterator[Database]:
    """Yield the database. It connects on first use."""
    database = Database(settings)
    try:
        yield database
    finally:
        await database.redis.aclose()
