"""Send each command to the primary that holds its key.

redis-py's own cluster client starts a thread for every command of a transaction, and refuses one
that spans slots. Here each slot's commands go as a transaction of their own, on a plain client.
"""

import asyncio
import random
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from redis import exceptions
from redis.asyncio import Redis
from redis.crc import key_slot

from gridcredit.store.connecting._address import Address, Node
from gridcredit.store.connecting._pools import Pool

Command = tuple[tuple[Any, ...], dict[str, Any]]
"""The arguments, and redis-py's options for reading the answer."""

_ASK_SECONDS = 2
_ATTEMPTS = 3
_OF_MANY_KEYS = {"MGET", "DEL", "UNLINK", "EXISTS"}
_OF_NO_KEY = {"ACL", "CONFIG", "FLUSHALL", "INFO", "PING", "SCRIPT", "TIME"}
_MAY_HAVE_MOVED = (
    exceptions.MovedError,
    exceptions.ClusterDownError,
    exceptions.ConnectionError,
    exceptions.TimeoutError,
)


class _Range(NamedTuple):
    first: int
    last: int
    primary: Node


class Cluster:
    """It learns the slots from any node that answers, and again whenever a node fails it."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._clients: dict[Node, Redis] = {}
        self._ranges: list[_Range] = []
        self._known: set[Node] = set()
        self._learning = asyncio.Lock()
        self._lessons = 0

    async def primaries(self) -> dict[Node, Redis]:
        """Return a client of each node that holds slots now."""
        await self._learn()
        return {node: self._client(node) for node in sorted({it.primary for it in self._ranges})}

    async def replicas(self) -> set[Node]:
        """Return the nodes that could take a primary's place now."""
        primaries = await self.primaries()
        return self._known - primaries.keys()

    async def run(self, command: Command) -> Any:
        """Return the answer. A command of no key goes to every primary, and the first answers."""
        arguments, options = command
        if arguments[0].split()[0] in _OF_NO_KEY:
            clients = (await self.primaries()).values()
            answers = [await it.execute_command(*arguments, **options) for it in clients]  # type: ignore[no-untyped-call]
            return answers[0]
        return (await self.run_all([command]))[0]

    async def run_all(
        self, commands: Sequence[Command], transaction: bool = False, raise_on_error: bool = True
    ) -> list[Any]:
        """Return the answers in order. A transaction holds within each slot, not across them."""
        split = [_by_key(command) for command in commands]
        answers = iter(await self._run_by_slot([it for its in split for it in its], transaction))
        joined = [_joined(its[0][0][0], [next(answers) for _ in its]) for its in split]
        for answer in joined if raise_on_error else ():
            if isinstance(answer, Exception):
                raise answer
        return joined

    async def close(self) -> None:
        for client in self._clients.values():
            await client.aclose()

    async def _run_by_slot(self, commands: Sequence[Command], transaction: bool) -> list[Any]:
        by_slot: dict[int, list[int]] = defaultdict(list)
        for index, (arguments, _) in enumerate(commands):
            by_slot[_slot_of(arguments)].append(index)
        parts = [
            self._run_in(slot, [commands[index] for index in indexes], transaction)
            for slot, indexes in by_slot.items()
        ]
        answers: list[Any] = [None] * len(commands)
        found = await asyncio.gather(*parts, return_exceptions=True)
        for indexes, part in zip(by_slot.values(), found, strict=True):
            if isinstance(part, BaseException):
                raise part
            for index, answer in zip(indexes, part, strict=True):
                answers[index] = answer
        return answers

    async def _run_in(self, slot: int, commands: list[Command], transaction: bool) -> list[Any]:
        """Send them, and send what is unanswered again if the slot turns out to have moved."""
        answers: list[Any] = []
        node, attempts = await self._primary_of(slot), 1
        while True:
            pipeline = self._client(node).pipeline(transaction)
            pipeline.command_stack = [
                (it, dict(options)) for it, options in commands[len(answers) :]
            ]
            try:
                for answer in await pipeline.execute(raise_on_error=False):
                    if isinstance(answer, _MAY_HAVE_MOVED):
                        raise answer
                    if isinstance(answer, Exception):  # Its frames hold the packed commands.
                        answer.__traceback__ = None
                    answers.append(answer)
                return answers
            except _MAY_HAVE_MOVED as error:
                await self._learn(node if isinstance(error, exceptions.MovedError) else None)
                failed, node = node, await self._primary_of(slot)
                attempts += 1
                if node == failed or attempts > _ATTEMPTS:
                    raise

    async def _primary_of(self, slot: int) -> Node:
        if not any(first <= slot <= last for first, last, _ in self._ranges):
            await self._learn()
        for first, last, primary in self._ranges:
            if first <= slot <= last:
                return primary
        raise exceptions.ConnectionError(f"no node of the cluster serves slot {slot}")

    async def _learn(self, best: Node | None = None) -> None:
        """Ask who holds each slot, unless another request has just asked."""
        lessons = self._lessons
        async with self._learning:
            if lessons != self._lessons and best is None:
                return
            others = random.sample(sorted(self._known), len(self._known))
            cause = ""
            for node in dict.fromkeys([*([best] if best else []), *others, *self._address.nodes]):
                try:
                    async with asyncio.timeout(_ASK_SECONDS):
                        rows = await self._client(node).execute_command("CLUSTER", "SLOTS")  # type: ignore[no-untyped-call]
                except exceptions.AuthenticationError:
                    raise
                except (exceptions.ConnectionError, exceptions.TimeoutError, OSError) as error:
                    cause = str(error) or "it timed out"
                    continue
                if rows:
                    self._take(rows, node[0])
                    return
                cause = "no slot is assigned"
            raise exceptions.ConnectionError(f"no node names the cluster's primaries: {cause}")

    def _take(self, rows: list[Any], asked_host: str) -> None:
        def node_of(entry: list[Any]) -> Node:
            return (entry[0] or b"").decode() or asked_host, entry[1]

        self._ranges = [_Range(row[0], row[1], node_of(row[2])) for row in rows]
        self._known = {node_of(entry) for row in rows for entry in row[2:]}
        self._lessons += 1

    def _client(self, node: Node) -> Redis:
        if node not in self._clients:
            options = self._address.options | {"host": node[0], "port": node[1]}
            self._clients[node] = Redis.from_pool(Pool(**options))
        return self._clients[node]


def _by_key(command: Command) -> list[Command]:
    name = command[0][0]
    return [((name, key), {}) for key in command[0][1:]] if name in _OF_MANY_KEYS else [command]


def _joined(name: str, answers: list[Any]) -> Any:
    failures = [answer for answer in answers if isinstance(answer, Exception)]
    if failures or name not in _OF_MANY_KEYS:
        return (failures or answers)[0]
    return [value for [value] in answers] if name == "MGET" else sum(answers)


def _slot_of(arguments: tuple[Any, ...]) -> int:
    if arguments[0] in ("EVAL", "EVALSHA"):
        key = arguments[3]
    elif arguments[0] == "XREAD":
        key = arguments[arguments.index(b"STREAMS") + 1]
    else:
        key = arguments[1]
    return key_slot(key.encode() if isinstance(key, str) else key)
