"""What all jobs have in common, and which of them get a slice in a step."""

from collections.abc import Iterator
from datetime import datetime
from typing import Protocol

from gridcredit.bus import Bus
from gridcredit.monitor.intake._intake import Messages
from gridcredit.monitor.jobs._takeover import Takeovers
from gridcredit.monitor.partition import Partition
from gridcredit.store.connecting._connection import Database


class Job(Protocol):
    """A slice is a fixed amount of work and not of time, so that a seeded run repeats exactly."""

    def is_due(self) -> bool:
        """Tell whether it has work that it can do now."""

    async def run_slice(self, bus: Bus, database: Database, now: datetime) -> Messages:
        """Return any new messages that it read. After `Unavailable` it is simply run again."""


def due_jobs(takeovers: Takeovers) -> Iterator[Job]:
    """Yield the jobs of one step. The partition of each is marked for a commit.

    One partition at a time is upgraded, compacted or read again, since that takes memory. Long
    backlogs are read side by side, so that they share the market's parsed events.
    """
    if takeovers.is_due():
        yield takeovers
    partitions = takeovers.partitions.values()
    upgrades = [(each, each.upgrade) for each in partitions if each.upgrade.is_due()]
    upgraded = (each for each in partitions if not each.upgrade.is_due())
    compactions = [(each, each.compactor) for each in upgraded if each.compactor.is_due()]
    backlogs = [(each, each.catch_up) for each in partitions if each.catch_up.is_due()]
    rereads = [(each, each.reread) for each in partitions if each.reread.is_due()]
    due: list[tuple[Partition, Job]] = [*upgrades[:1], *compactions[:1], *rereads[:1], *backlogs]
    for partition, job in due:
        if partition.number in takeovers.partitions:  # An earlier slice's commit may have lost it.
            partition.needs_commit = True
            yield job
