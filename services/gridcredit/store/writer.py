"""Own a partition, and write each of its batches atomically behind a fence."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Literal, cast
from uuid import uuid4

from redis import exceptions

from gridcredit.errors import StateError, Unavailable
from gridcredit.findings import warn_of
from gridcredit.store.checkup import check_eviction
from gridcredit.store.connection import Database
from gridcredit.store.keys import FORMAT, Keys, layout_key
from gridcredit.store.records import Progress
from gridcredit.store.snapshot import Snapshot, read_snapshot

Outcome = Literal["done", "fenced", "rewound"]
"""Written; refused, since another has claimed the partition; refused, since Redis lost writes."""
Argument = str | bytes | int

CLAIM_SCRIPT = files(__package__).joinpath("claim.lua").read_text("utf-8")
COMMIT_SCRIPT = files(__package__).joinpath("commit.lua").read_text("utf-8")

# Lua unpacks at most 8,000 values. The number is even, so that a field stays with its value.
_ARGUMENTS_PER_WRITE = 4000


class ClaimLost(Unavailable):
    """Another monitor has claimed a partition that was being loaded, or Redis lost the claim."""

    def __init__(self, partition: int) -> None:
        super().__init__(f"partition {partition} changed while it was loading")
        self.partition = partition


@dataclass
class Lease:
    """The right to write a partition, until another claims it."""

    keys: Keys
    token: str
    epoch: int
    commit: int
    """The number of the last commit. It stands for the offsets that were stored with it."""


class Batch:
    """The writes of one commit."""

    def __init__(self, lease: Lease) -> None:
        self.lease = lease
        self.commit = lease.commit + 1
        self.keys: list[str] = [lease.keys.meta]
        self.arguments: list[Argument] = [lease.token, lease.epoch, self.commit, ""]

    def write(self, command: str, key: str, *arguments: Argument) -> None:
        """Add one command."""
        self.keys.append(key)
        self.arguments += (command, len(arguments), *arguments)

    def write_many(self, command: str, key: str, arguments: Sequence[Argument]) -> None:
        """Add a command that takes any number of arguments, unless there are none."""
        for first in range(0, len(arguments), _ARGUMENTS_PER_WRITE):
            self.write(command, key, *arguments[first : first + _ARGUMENTS_PER_WRITE])

    def finish(self, progress: Progress) -> None:
        """Add the offsets that the writes bring the state up to."""
        self.arguments[3] = progress.model_dump_json()


class Writer:
    """A monitor's access to the state."""

    def __init__(
        self, database: Database, commit_script: str = COMMIT_SCRIPT, *, despite_bar: bool = False
    ) -> None:
        self.database = database
        self._despite_bar = despite_bar
        self._script = commit_script
        self._digest = hashlib.sha1(commit_script.encode(), usedforsecurity=False).hexdigest()

    async def claim(
        self, partition: int, partitions: int, *, contents: bool = True
    ) -> tuple[Lease, Snapshot]:
        """Fence off a partition's earlier owners, and return its state.

        Whoever leaves out the `contents` must `check` them once they are read.
        """
        database, keys, token = self.database, self.database.keys(partition), uuid4().hex
        await self._check_server(partitions)
        with database.asking():
            found = await database.redis.eval(CLAIM_SCRIPT, 1, keys.meta, FORMAT, token)
        database.check_format(found)
        try:
            snapshot = await read_snapshot(database, partition, contents=contents)
            if contents:
                self.check(partition, snapshot)
        except StateError as error:
            raise await self.explained(error, partition, token) from None
        if snapshot.owner != token:  # It may have been read from a server that lacks the claim.
            raise ClaimLost(partition)
        return Lease(keys, token, snapshot.epoch, snapshot.commit), snapshot

    async def explained(self, error: StateError, partition: int, token: str) -> Exception:
        """Return what to raise for seeming damage, which may only be another owner's work."""
        with self.database.asking():
            owner = await self.database.redis.hget(self.database.keys(partition).meta, "owner")
        if owner != token.encode():
            return ClaimLost(partition)
        return StateError(f"{error}; restore a backup, or rebuild with --replace")

    def check(self, partition: int, snapshot: Snapshot) -> None:
        """Refuse a state that has lost keys."""
        if damage := snapshot.damage():
            raise StateError(f"partition {partition} in {self.database.name} is damaged: {damage}")

    async def commit(self, batches: Sequence[Batch]) -> list[Outcome]:
        """Write batches of different partitions. After `Unavailable`, send the same ones again."""
        with self.database.asking():
            try:
                answers = await self._send("EVALSHA", self._digest, batches)
            except exceptions.NoScriptError:  # Only the servers that these batches need get it.
                answers = await self._send("EVAL", self._script, batches)
        return [cast(Outcome, answer.decode()) for answer in answers]

    async def _send(self, command: str, script: str, batches: Sequence[Batch]) -> list[bytes]:
        commands = [(command, script, len(it.keys), *it.keys, *it.arguments) for it in batches]
        answers: list[bytes] = await self.database.redis.run_scripts(commands)
        for answer in answers:
            if isinstance(answer, Exception):
                raise answer
        return answers

    async def _check_server(self, partitions: int) -> None:
        database, layout = self.database, layout_key(self.database.prefix)
        if not self._despite_bar:
            await database.refuse_if_barred()
        stored = await database.partitions()
        if stored not in (0, partitions):
            raise StateError(
                f"the topics have {partitions} partitions, but the state in {database.name} was "
                f"built on {stored}, so customers have moved; `gridcredit move` mends that"
            )
        for finding in await check_eviction(database):
            if finding.is_fault:
                raise StateError(str(finding))
            warn_of([finding])
        with database.asking():
            await database.redis.hset(layout, mapping={"format": FORMAT, "partitions": partitions})
