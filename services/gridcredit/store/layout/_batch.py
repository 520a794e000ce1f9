"""The right to write a partition, and the writes of one commit."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridcredit.errors import Unavailable
from gridcredit.store.layout._keys import Keys
from gridcredit.store.layout._records import Progress

Argument = str | bytes | int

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
