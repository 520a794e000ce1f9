"""What a receiver is, and the ways in which it fails."""

from typing import Protocol

from gridcredit.notifier.notice import Notification
from gridcredit.runtime.failures import ATTEMPT_SECONDS as ATTEMPT_SECONDS
from gridcredit.runtime.failures import Failure as Failure
from gridcredit.runtime.failures import Fault as Fault
from gridcredit.runtime.failures import Refusal as Refusal
from gridcredit.runtime.failures import Rejection as Rejection
from gridcredit.runtime.failures import trusting as trusting
from gridcredit.runtime.failures import unreachable as unreachable


class Receiver(Protocol):
    """Somewhere that notices go."""

    async def deliver(self, notice: Notification) -> None:
        """Return once the receiver has accepted the notice, or raise `Failure`."""
