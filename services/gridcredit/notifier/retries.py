"""After an attempt at a notice has failed: how long to wait, and when to doubt the notice."""

import random
import time

from gridcredit.notifier.options import NotifierOptions
from gridcredit.notifier.receiver import Failure, Fault, Refusal, Rejection

_FIRST_WAIT = 0.5
_LONGEST_ASKED_WAIT = 900
_REJECTED_SECONDS = 60
"""For how long a rejected message is tried alone, unless `give_up_seconds` is less."""


class Retries:
    """One notice's. `note` each failure before asking about it."""

    def __init__(self, options: NotifierOptions) -> None:
        self.is_hopeless = False
        """Whether the notice is to be set aside, whatever becomes of others."""
        self.is_in_doubt = False
        """Whether it is time to see if the receiver takes another."""
        self._options = options
        self._faulty_since: float | None = None
        self._wait = _FIRST_WAIT

    def note(self, failure: Failure) -> None:
        now, patience = time.monotonic(), self._options.give_up_seconds
        if isinstance(failure, Rejection):
            patience = min(patience, _REJECTED_SECONDS)
        self._faulty_since = (self._faulty_since or now) if isinstance(failure, Fault) else None
        is_overdue = self._faulty_since is not None and now - self._faulty_since >= patience
        self.is_hopeless = isinstance(failure, Refusal) or (is_overdue and failure.in_part)
        self.is_in_doubt = is_overdue and not failure.retry_after

    def pause(self, failure: Failure) -> float:
        """Return the seconds to wait now. They double each time."""
        wait = min(self._wait, self._options.retry_seconds)
        self._wait = 2 * wait
        return max(random.uniform(wait / 2, wait), min(failure.retry_after, _LONGEST_ASKED_WAIT))
