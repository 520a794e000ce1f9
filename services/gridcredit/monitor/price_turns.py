"""A price can move every customer, so a live monitor's partitions take prices one in each step.

A partition's offset stays before what it has not taken. No other market message waits, and a
partition takes what waits for it before any other message, and before it is measured.
"""

from collections.abc import Container, Iterable, Sequence
from datetime import datetime

from gridcredit.events.market import HamClosed, Prices
from gridcredit.monitor._phase import Phase
from gridcredit.monitor.intake._intake import MarketMessage
from gridcredit.monitor.partition import Partition


class PriceTurns:
    """Each method that gives out messages returns the numbers of the partitions that took some."""

    def __init__(self) -> None:
        self.waiting: dict[Partition, list[MarketMessage]] = {}
        """In the order of their turns."""

    def share(
        self,
        market: Sequence[MarketMessage],
        partitions: Iterable[Partition],
        now: datetime,
        *,
        in_turns: bool,
        busy: Container[int],
    ) -> list[int]:
        """Add what a poll has brought, and give out all that cannot wait.

        The `busy` partitions are about to take their customers' messages.
        """
        for each in [it for it in self.waiting if it.lifecycle.phase is Phase.CLOSED]:
            del self.waiting[each]
        if market:
            for each in partitions:
                self.waiting.setdefault(each, []).extend(market)
        if not in_turns or any(type(event) not in (Prices, HamClosed) for _, event in market):
            return self.give(self.waiting, now)
        due = (
            each
            for turn, each in enumerate(self.waiting)
            if turn == 0 or each.number in busy or each.gate.unread or not each.lifecycle.is_live
        )
        return self.give(due, now)

    def give(self, partitions: Iterable[Partition], now: datetime) -> list[int]:
        """Have some partitions take all that waits for them."""
        due = [each for each in partitions if each in self.waiting]
        for each in due:
            each.take_market(self.waiting.pop(each), now)
        return [each.number for each in due]
