"""What has been said of one customer, and since when its conditions have held."""

import hashlib
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from gridcredit.events.outputs import Alert, CollateralCall

Timer = Literal["callable", "amendable", "covered", "incomplete"]


class Standing(BaseModel, extra="allow"):
    """It is stored with the figures, so a restart neither repeats nor forgets a message."""

    sequence: int = 0
    """Of the last alert."""
    alerts: dict[str, Alert] = {}
    """The last alert of each condition that holds."""
    call: CollateralCall | None = None
    """The last revision of the last call."""
    since: dict[str, datetime] = {}
    future: tuple[datetime, str] | None = None
    """The latest time ahead of the clock that an applied event has, and which event that is."""

    @property
    def open_call(self) -> CollateralCall | None:
        """The call that is not yet cured."""
        return self.call if self.call and self.call.status != "cured" else None

    def held_since(self, timer: Timer, holds: bool, now: datetime) -> datetime | None:
        """Run a timer while a condition holds, and return when it began."""
        if holds:
            return self.since.setdefault(timer, now)
        self.since.pop(timer, None)
        return None

    def note(self, message: Alert | CollateralCall) -> bool:
        """Take in a message of this customer's, unless a later one is known. Tell if it was."""
        if isinstance(message, CollateralCall):
            if self.call and (self.call.number, self.call.revision) >= (
                message.number,
                message.revision,
            ):
                return False
            self.call = message
            return True
        if self.sequence >= message.sequence:
            return False
        self.sequence = message.sequence
        self.alerts[message.kind] = message
        if not message.level:
            del self.alerts[message.kind]
        return True


def tag(prefix: str, customer: str) -> str:
    """Return the part of a customer's ids that stands for it. It is safe in a URL or a header."""
    return hashlib.sha256(f"{prefix}\n{customer}".encode()).hexdigest()[:12]
