"""The time of a partition's commits, on which all its timers run. It follows the machine's clock.

It stands still while the clock is behind it by a little, or by more than can be believed. After any
other step back the partition is loaded again, which ends every timer in memory, and its first
commit moves the stored times back.
"""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from gridcredit.store.layout._batch import Batch
from gridcredit.store.layout._records import Leap, Progress, instant
from gridcredit.watch.alerts._clock import is_live
from gridcredit.watch.policy import _CLOCK_SKEW

_DAY = timedelta(days=1)


class CommitClock:
    """Keeps the `recorded`, `leap` and `set_back` of a partition's progress."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def must_go_back(self, now: datetime, today: date | None) -> bool:
        """Tell whether the last commit's time was wrong, given the book's own date.

        A clock that is reset to 1970 must not take the book along. So a step of over a day is
        believed only if it undoes a leap ahead, or if the book's date agrees with it.
        """
        step, leap = instant(self._progress.recorded) - now, self._progress.leap
        if step <= _CLOCK_SKEW:
            return False
        if step <= _DAY or is_live(today, now):
            return True
        return leap is not None and step <= instant(leap.to) - instant(leap.start) + _CLOCK_SKEW

    def go_back(self, batch: Batch, now: datetime, owners: Iterable[str]) -> None:
        """Have all that was recorded later than `now` count as recorded then."""
        progress, keys = self._progress, batch.lease.keys
        progress.recorded, progress.leap = _milliseconds(now), None
        progress.set_back[batch.commit] = progress.recorded
        for stream in (keys.alerts, keys.calls, *map(keys.history, sorted(owners))):
            batch.write("REWIND", stream, progress.recorded)

    def move_on(self, now: datetime) -> None:
        """Give the next commit its time."""
        progress, reading = self._progress, _milliseconds(now)
        if progress.recorded and now - instant(progress.recorded) > _DAY:
            progress.leap = Leap(progress.recorded, reading)
        progress.recorded = max(progress.recorded, reading)

    def age_from(self) -> int:
        """Return the time by which history is deleted. It follows a leap ahead a day later."""
        recorded, leap = self._progress.recorded, self._progress.leap
        if leap and instant(recorded) - instant(leap.to) < _DAY:
            return leap.start
        return recorded


def _milliseconds(now: datetime) -> int:
    return int(now.timestamp() * 1000)
