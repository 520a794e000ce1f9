"""The one phase that a partition is in, and how far behind its topics it is."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from enum import Enum, auto

from gridcredit.events.batches import BidBatch
from gridcredit.monitor.offsets import unread
from gridcredit.store.layout._records import Progress

_OLD_MESSAGES_TOLERATED = 1000
_RECENT = timedelta(seconds=5)


class Phase(Enum):
    """Any phase can end in CLOSED. The other transitions are these:

    LOADING ─────────► CATCHING_UP ─────────► LIVE
       │                  ▲   │                 │
       │                  │   ▼                 │
       └────────────► READING_BACKLOG ◄─────────┘
    """

    LOADING = auto()
    """Claimed, and not yet compared with its topics."""
    READING_BACKLOG = auto()
    """Not polled: a job reads its long backlog from one closing to the next."""
    CATCHING_UP = auto()
    """Polled, but short of where its topics ended at the claim, or as the long backlog ended."""
    LIVE = auto()
    """The only phase in which it publishes requirements, alerts and calls."""
    CLOSED = auto()
    """Given up. Its memory is being freed, so its books must not be read."""


_NEXT = {
    Phase.LOADING: {Phase.CATCHING_UP, Phase.READING_BACKLOG, Phase.CLOSED},
    Phase.READING_BACKLOG: {Phase.CATCHING_UP, Phase.CLOSED},
    Phase.CATCHING_UP: {Phase.LIVE, Phase.READING_BACKLOG, Phase.CLOSED},
    Phase.LIVE: {Phase.READING_BACKLOG, Phase.CLOSED},
    Phase.CLOSED: set(),
}


class Lifecycle:
    """Other processes learn the phase from `progress.lag`, which is a number only while live."""

    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        self.phase = Phase.LOADING
        self.backlogs = 0
        """How many times it has begun to read a long backlog."""
        self._target: Mapping[str, int] = {}
        """The offsets to reach before it is live."""
        self._old_ends: Mapping[str, int] = {}
        self._last_tick: tuple[datetime, Mapping[str, int]] | None = None

    @property
    def is_live(self) -> bool:
        return self.phase is Phase.LIVE

    def move_to(self, phase: Phase) -> None:
        """Make one of the transitions that are drawn on `Phase`."""
        if phase not in _NEXT[self.phase]:
            raise RuntimeError(f"a partition cannot go from {self.phase.name} to {phase.name}")
        self.phase, self.progress.lag = phase, None
        if phase is Phase.READING_BACKLOG:
            self.backlogs += 1

    def note_ends(self, ends: Mapping[str, int], written: Mapping[str, int]) -> None:
        """Take the topics' end offsets, and their high watermarks. Go live once all is read."""
        if self.phase in (Phase.LOADING, Phase.READING_BACKLOG):
            self._target = ends
        if self.phase is Phase.LOADING:
            self.move_to(Phase.CATCHING_UP)
        if self.phase is Phase.CATCHING_UP and self.progress.has_reached(self._target):
            self.move_to(Phase.LIVE)
        if self.phase is Phase.LIVE:
            self.progress.lag = unread(written, self.progress.offsets)

    def note_tick(self, ends: Mapping[str, int], now: datetime) -> None:
        """Count as old the messages that were there at the last tick too.

        Live traffic is always a little ahead, however fast it is read.
        """
        if self._last_tick and now - self._last_tick[0] <= _RECENT:
            self._old_ends = self._last_tick[1]
        else:
            self._old_ends = ends
        self._last_tick = now, ends

    def is_behind(self, bids_offset: int | None = None) -> bool:
        """Tell whether too much is unread for the batch of bids at an offset to add risk."""
        read = dict(self.progress.offsets)
        if bids_offset is not None:
            read[BidBatch.topic] = bids_offset + 1
        if not self.is_live and unread(self._target, read):
            return True
        others = {topic: end for topic, end in self._old_ends.items() if topic != BidBatch.topic}
        return unread(others, read) > _OLD_MESSAGES_TOLERATED
