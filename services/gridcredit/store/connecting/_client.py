"""One client for a single server, for a primary that sentinels name, and for a cluster."""

from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from typing import Any

import hiredis
from redis import exceptions
from redis.asyncio import Redis
from redis.asyncio.client import Pipeline
from redis.asyncio.connection import AbstractConnection

from gridcredit.errors import InputError
from gridcredit.settings import RedisSettings
from gridcredit.store.connecting._address import SENTINEL_FORM, Address, node_text
from gridcredit.store.connecting._cluster import Cluster
from gridcredit.store.connecting._pools import Pool, SentinelPool


class Client(Redis):
    """Callers need not know which it is, but for this: only one hash tag is read at one instant."""

    def __init__(self, given: RedisSettings) -> None:
        self.address = address = Address.of(given)
        self.pool = (
            SentinelPool(address, given) if address.primary_name else Pool(**address.options)
        )
        super().__init__(connection_pool=self.pool)
        self._cluster: Cluster | None = None
        self._is_single = address.primary_name is not None
        self._kept: list[AbstractConnection] = []

    async def find_cluster(self) -> Cluster | None:
        """Return the cluster, if the URL leads to one. The first call asks the server."""
        if self._cluster is None and not self._is_single:
            mode = b"cluster" if self.address.is_cluster else await self._mode()
            if mode == b"sentinel":
                raise InputError(f"{self.address} is a sentinel; write {SENTINEL_FORM}")
            if mode != b"cluster":
                self._is_single = True
            elif self.address.options.get("db"):
                raise InputError(f"{self.address} is a cluster; take the database out of the URL")
            else:
                self._cluster = self._cluster or Cluster(self.address)
        return self._cluster

    async def primaries(self) -> dict[str, Redis]:
        """Return a client of each server that takes writes, by its address."""
        if cluster := await self.find_cluster():
            return {node_text(node): it for node, it in (await cluster.primaries()).items()}
        if isinstance(self.pool, SentinelPool):
            return {node_text(await self.pool.get_master_address()): self}
        return {self.address.options.get("path") or node_text(self.address.nodes[0]): self}

    async def execute_command(self, *arguments: Any, **options: Any) -> Any:
        if cluster := await self.find_cluster():
            return await cluster.run((arguments, options))
        return await super().execute_command(*arguments, **options)  # type: ignore[no-untyped-call]

    def pipeline(self, transaction: bool = True, shard_hint: str | None = None) -> Pipeline:
        return _Pipeline(self, transaction)

    async def run_scripts(self, commands: Sequence[Any]) -> list[Any]:
        """Send scripts that bear repeating, together. Return the answers, errors among them.

        A pipeline does the same, and takes twice the CPU over a small commit.
        """
        if not await self.find_cluster():
            with suppress(exceptions.ConnectionError):
                return await self._run_on_kept_connection(commands)
        pipeline = self.pipeline(transaction=False)
        for command in commands:
            pipeline.execute_command(*command)
        return await pipeline.execute(raise_on_error=False)

    async def scan_iter(self, *arguments: Any, **options: Any) -> AsyncIterator[Any]:  # type: ignore[override]
        for client in (await self.primaries()).values():
            async for key in Redis.scan_iter(client, *arguments, **options):
                yield key

    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        await self.pool.aclose()
        if self._cluster:
            await self._cluster.close()

    async def _run_on_kept_connection(self, commands: Sequence[Any]) -> list[Any]:
        pool: Any = self.pool
        connection = self._kept.pop() if self._kept else await pool.get_connection()
        answers: list[Any] = []
        try:
            await pool.ensure_connection(connection)
            await connection.send_packed_command([hiredis.pack_command(it) for it in commands])
            for _ in commands:
                try:
                    answers.append(await connection.read_response())
                except exceptions.ResponseError as error:
                    answers.append(error)
        except BaseException:
            await connection.disconnect(nowait=True)  # Answers may still be on their way.
            raise
        finally:
            self._kept.append(connection)
        return answers

    async def _mode(self) -> bytes | None:
        """Every user may say HELLO. A proxy that does not know it stands for a single server."""
        try:
            answer = await super().execute_command("HELLO")  # type: ignore[no-untyped-call]
        except exceptions.ResponseError:
            return None
        fields = answer if isinstance(answer, dict) else zip(answer[::2], answer[1::2], strict=True)
        return dict(fields).get(b"mode")


class _Pipeline(Pipeline):
    def __init__(self, client: Client, transaction: bool) -> None:
        super().__init__(client.pool, client.response_callbacks, transaction, None)
        self._client = client

    async def execute(self, raise_on_error: bool = True) -> list[Any]:
        cluster = await self._client.find_cluster()
        if cluster is None:
            return await super().execute(raise_on_error)
        commands: list[Any] = self.command_stack
        self.command_stack = []
        return await cluster.run_all(commands, self.is_transaction, raise_on_error)
