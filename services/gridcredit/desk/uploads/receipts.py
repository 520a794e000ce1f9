"""The record of the files that came in: a topic, so it outlasts Redis and moves with a book."""

from collections import deque

from gridcredit.bus import RECEIPTS, Bus, Outgoing
from gridcredit.bus.receipts import Receipt as Receipt
from gridcredit.bus.receipts import receipts_in

_RECENT = 50


class Receipts:
    """A copy of the topic, for one task at a time. Other desks may add to the topic."""

    def __init__(self) -> None:
        self.recent: deque[Receipt] = deque(maxlen=_RECENT)
        """The last files, oldest first."""
        self._by_digest: dict[str, Receipt] = {}
        self._offset = 0

    async def latest(self, bus: Bus, digest: str, rows: str = "") -> Receipt | None:
        """Return the last receipt for a file with these events. Old receipts have no `rows`."""
        await self.refresh(bus)
        return self._by_digest.get(rows) or self._by_digest.get(digest)

    async def write(self, bus: Bus, receipt: Receipt) -> None:
        await self.refresh(bus)
        value = receipt.model_dump_json(exclude_defaults=True).encode()
        await bus.send([Outgoing(RECEIPTS[0], None, value, RECEIPTS[1])])

    async def refresh(self, bus: Bus) -> None:
        first, end = (await bus.bounds([RECEIPTS]))[RECEIPTS]
        for receipt in [it async for it in receipts_in(bus, max(first, self._offset), end)]:
            self._note(receipt)
        self._offset = end

    def _note(self, receipt: Receipt) -> None:
        if receipt.digest:
            earlier = self._by_digest.get(receipt.digest)
            if earlier and earlier.time == receipt.time and earlier in self.recent:
                self.recent.remove(earlier)
            self._by_digest[receipt.digest] = receipt
            self._by_digest[receipt.rows or receipt.digest] = receipt
        self.recent.append(receipt)
