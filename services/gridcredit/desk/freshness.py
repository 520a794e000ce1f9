"""How far an answer can be trusted to be current."""

from datetime import datetime

from pydantic import BaseModel, Field

from gridcredit.bus import partition_of
from gridcredit.desk.context import Desk
from gridcredit.ledger.totals import Report
from gridcredit.store.layout._records import Progress, instant
from gridcredit.store.queries._board import read_progress
from gridcredit.store.queries._status import STALE_AFTER_SECONDS, Status

_TOLERATED_LAG = 1000


class Freshness(BaseModel):
    """Of the partitions behind an answer. It is read first, so the figures are no older."""

    as_of: datetime | None = Field(description="The oldest of their last commits.")
    now: datetime = Field(description="The desk's clock.")
    stale: bool = Field(description="The figures are old or not whole. Do not act on them.")
    reasons: list[str] = Field(description="Why; or, if not stale, that a few messages wait.")

    @property
    def doubts(self) -> list[str]:
        """The warnings for a document or a check."""
        return [f"the figures are stale: {reason}" for reason in self.reasons if self.stale]


async def read_freshness(desk: Desk, customer: str | None) -> Freshness:
    """Return the freshness of one customer's figures, or of everyone's."""
    now = desk.clock()
    return _freshness_of(await read_progress(desk.database), now, customer)


def _freshness_of(partitions: list[Progress | None], now: float, customer: str | None) -> Freshness:
    faults = Status(Report({}), partitions).faults()
    if customer is not None and partitions:
        own = partition_of(customer.encode(), len(partitions))
        if partitions[own]:
            partitions, faults = [*[None] * own, partitions[own]], []
    written = [progress for progress in partitions if progress]
    oldest = min((progress.recorded for progress in written), default=None)
    stale = (
        bool(faults)
        or oldest is None
        or any(abs(now - progress.recorded / 1000) > STALE_AFTER_SECONDS for progress in written)
        or any(progress.lag is None or progress.lag > _TOLERATED_LAG for progress in written)
        or any(progress.signals.blockage(now) for progress in written)
    )
    return Freshness(
        as_of=None if oldest is None else instant(oldest),
        now=instant(int(now * 1000)),
        stale=stale,
        reasons=faults + Status(Report({}), partitions).delays(now),
    )
