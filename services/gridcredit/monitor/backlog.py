"""Whether a partition is too far behind its topics to let a batch add risk."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from gridcredit.events.batches import BidBatch
from gridcredit.monitor.offsets import unread
from gridcredit.store.layout._records import Progress

_TOLERATED = 1000
_RECENT = timedelta(seconds=5)


class Backlog:
    """After a claim, all that the topics held must be read. Later only old messages count.

    Live traffic is always a little ahead, however fast it is read. So a message is old only once
    it has been seen waiting at two ticks, and a few old ones are tolerated.
    """

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._at_claim: Mapping[str, int] = {}
        self._old: Mapping[str, int] = {}
        self._last: tuple[datetime, Mapping[str, int]] | None = None

    def note_ends(self, ends: Mapping[str, int], now: datetime) -> None:
        """Take the topics' end offsets, at the claim and at each tick."""
        self._at_claim = self._at_claim or ends
        self._old = self._last[1] if self._last and now - self._last[0] <= _RECENT else ends
        self._last = now, ends

    def start_over(self) -> None:
        """Count the next ends as those of a claim."""
        self._at_claim = {}

    def is_ahead_of(self, offset: int | None) -> bool:
        """Tell whether a backlog is unread once the batch at an offset of the bids topic is."""
        read = self._progress.offsets | ({} if offset is None else {BidBatch.topic: offset + 1})
        if self._progress.lag is None and unread(self._at_claim, read):
            return True
        others = {topic: end for topic, end in self._old.items() if topic != BidBatch.topic}
        return unread(others, read) > _TOLERATED
