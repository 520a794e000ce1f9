"""When a monitor does the work that no event waits for, so that its batches stay short."""

from collections.abc import Iterable

HOLD_SECONDS = 0.1
"""In steady traffic, requirements are published together, this far apart."""


class Pace:
    """While it is off, nothing is put off to a later step."""

    def __init__(self) -> None:
        self.is_on = False
        self._released = 0.0
        self._waiting: list[int] = []
        self._urgent: set[int] = set()

    def queue_reviews(self, numbers: Iterable[int], urgent: Iterable[int]) -> None:
        """Have some partitions reviewed, one in each step. None waits beyond the next call."""
        self._urgent.update(self._waiting, urgent)
        self._waiting = [number for number in numbers if number not in self._urgent]

    def take_reviews(self) -> set[int]:
        """Return the partitions to review in this step."""
        count = 1 if self.is_on else len(self._waiting)
        due, self._urgent = self._urgent.union(self._waiting[:count]), set()
        del self._waiting[:count]
        return due

    def holds(self, now: float) -> bool:
        """Tell whether requirements wait for a later batch."""
        return self.is_on and 0 <= now - self._released < HOLD_SECONDS

    def note_released(self, now: float) -> None:
        """Note that a batch was made that holds nothing back."""
        self._released = now

    def patience(self, wait: float, now: float, *, is_holding: bool) -> float:
        """Return how much of `wait` can be spent on waiting for messages."""
        if self._waiting or self._urgent:
            return 0.0
        return min(wait, max(self._released + HOLD_SECONDS - now, 0.0)) if is_holding else wait
