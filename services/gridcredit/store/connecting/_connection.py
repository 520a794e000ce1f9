"""Connect to Redis, and turn its errors into ours."""

import re
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

from redis import exceptions

from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.settings import Settings
from gridcredit.store.connecting._client import Client
from gridcredit.store.connecting._password import PasswordRefused
from gridcredit.store.layout._keys import FORMAT, Keys, barred_key, layout_key

_PASSING = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.OutOfMemoryError,
    exceptions.ReadOnlyError,
    exceptions.ClusterDownError,
    exceptions.NoScriptError,
    OSError,
)
_PASSING_CODES = ("BUSY", "MISCONF", "NOREPLICAS", "OOM", "READONLY", "LOADING", "UNBLOCKED")


class Database:
    """One installation's part of a Redis: one server, a primary under sentinels, or a cluster."""

    def __init__(self, settings: Settings) -> None:
        self.redis: Any = Client(settings.redis)
        self.prefix = settings.prefix
        self.folder = settings.data
        """The folder whose state this is, if it is one's."""
        self.name = str(self.redis.address)

    def keys(self, partition: int) -> Keys:
        """Return a partition's keys."""
        return Keys(self.prefix, partition)

    @contextmanager
    def asking(self) -> Iterator[None]:
        """Raise `Unavailable` for a fault that may pass, and `StateError` for any other."""
        try:
            yield
        except exceptions.AuthenticationError as error:
            if (file := self.redis.address.password_file) and "SENTINEL" not in str(error):
                self.redis.pool.renew()
                cause = f"refuses the password in {file.path}: {error}"
                raise PasswordRefused(f"{self.name} {cause}") from None
            cause = f"refuses the password: {error}"
            if str(error).startswith(("HELLO must", "Authentication required")):
                cause = "needs a password: set GRIDCREDIT_REDIS_PASSWORD"
            raise InputError(f"{self.name} {cause}") from None
        except (exceptions.AskError, exceptions.TryAgainError):
            raise Unavailable(f"{self.name}: keys are moving to another node") from None
        except _PASSING as error:
            self.redis.pool.renew()  # The address may lead to another server by now.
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

    async def clear(self, *, keep_statements: bool = False) -> None:
        """Delete all of this installation's state, or all but the closing statements."""
        kept = re.compile(rb"\{\d+\}:statements")
        with self.asking():
            for pattern in (f"{self.prefix}:{{*", layout_key(self.prefix)):
                keys = [key async for key in self.redis.scan_iter(match=pattern, count=1000)]
                if keep_statements:
                    keys = [key for key in keys if not kept.match(key, len(self.prefix) + 1)]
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
