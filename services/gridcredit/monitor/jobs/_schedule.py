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
    due: dict[object, tuple[Partition, Job]] = {}
    for each in takeovers.partitions.values():
        if each.upgrade.is_due():
            due.setdefault("upgrade", (each, each.upgrade))
        elif each.compactor.is_due():
            due.setdefault("compaction", (each, each.compactor))
        if each.reread.is_due():
            due.setdefault("reread", (each, each.reread))
        if each.catch_up.is_due():
            due[each.number] = each, each.catch_up
        elif each.statement_sync.is_due():
            due[each.number] = each, each.statement_sync
    for partition, job in due.values():
        if partition.number in takeovers.partitions:  # An earlier slice's commit may have lost it.
            partition.needs_commit = True
            yield job
