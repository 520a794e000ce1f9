"""Own a partition, and write each of its batches atomically behind a fence."""

import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Literal, cast
from uuid import uuid4

from redis import exceptions

from gridcredit.errors import StateError
from gridcredit.findings import warn_of
from gridcredit.store.connecting._checkup import check_eviction
from gridcredit.store.connecting._connection import Database
from gridcredit.store.layout._batch import Batch, ClaimLost, Lease
from gridcredit.store.layout._keys import FORMAT, layout_key
from gridcredit.store.logs._snapshot import Snapshot, read_snapshot

Outcome = Literal["done", "fenced", "rewound"]
"""Written; refused, since another has claimed the partition; refused, since Redis lost writes."""

CLAIM_SCRIPT = files(__package__).joinpath("claim.lua").read_text("utf-8")
COMMIT_SCRIPT = files(__package__).joinpath("commit.lua").read_text("utf-8")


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
