"""What has been said of one customer, and since when its conditions have held."""

import hashlib
from datetime import datetime, timedelta
from typing import Literal

from pydantic import BaseModel

from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import Alert, CollateralCall, Figures

Timer = Literal["callable", "amendable", "covered", "incomplete", "curing", "fallen", "new_name"]
"""Other timers are named for what they time and of what, as in `calm:shortfall`."""
_MOST_NOTICES = 20


class PendingAlert(BaseModel, extra="allow"):
    """Something that happened once. Its alert stands for a day, or until its event is retracted."""

    kind: str
    summary: str
    event: str | None = None
    of_market: bool = False
    """Whether that is the market's event. A customer may have another with the same id."""


class ReportedGaps(BaseModel, extra="allow"):
    """Which gaps an alert has spoken of, as checksums."""

    count: int
    gaps: list[int]
    """Empty if there are too many to keep."""
    waiting: list[int] = []
    """New ones that must last a while before they are spoken of."""
    repeats: int = 0


class CalledFigures(BaseModel, extra="allow"):
    """The figures that posted support must cover, to cure the open call at once."""

    figures: Figures
    ceiling: Figures | None = None
    """The highest since the requirement fell below them. It takes their place if the fall lasts."""


class Covered(BaseModel, extra="allow"):
    """An open call whose shortfall has ended by a fall in the requirement."""

    since: datetime
    cures_at: datetime | None
    """Null while some of the customer's facts are held or overdue."""


class AlertAndCallState(BaseModel, extra="allow"):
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
    notices: list[PendingAlert] = []
    """Not sent yet."""
    of_market: dict[str, bool] = {}
    """By kind, that field of the last notice that was sent."""
    told: dict[str, ReportedGaps] = {}
    flaps: dict[str, list[datetime]] = {}
    """By kind, when an alert lately eased or cleared."""
    called: CalledFigures | None = None
    covered: Covered | None = None
    spent_confirmation: str | None = None
    """The id of a `cure_confirmed` that came while the customer was short."""
    legal_name: str | None = None
    """A copy of the profile's, for searches."""
    edits: int = 0
    """Counts the changes that are neither a message nor a timer, so that they get stored."""

    @property
    def open_call(self) -> CollateralCall | None:
        """The call that is not yet cured."""
        return self.call if self.call and self.call.status != "cured" else None

    def held_since(self, timer: str, holds: bool, now: datetime) -> datetime | None:
        """Run a timer while a condition holds, and return when it began."""
        if holds:
            return self.since.setdefault(timer, now)
        self.since.pop(timer, None)
        return None

    def has_lasted(self, timer: str, holds: bool, wait: timedelta, now: datetime) -> bool:
        """Run a timer while a condition holds, and tell whether it has held for `wait`."""
        since = self.held_since(timer, holds, now)
        return since is not None and now - since >= wait

    def notify(self, notice: PendingAlert) -> None:
        """Have an alert sent at the next review. Of a flood, the first few and the last go."""
        self.notices[_MOST_NOTICES - 1 :] = [notice]

    def level(self, kind: str) -> int:
        """Return the level that a kind of alert stands at."""
        return self.alerts[kind].level if kind in self.alerts else 0

    def note(self, message: Alert | CollateralCall) -> bool:
        """Take in a message of this customer's, unless a later one is known. Tell if it was."""
        if isinstance(message, CollateralCall):
            if self.call and (self.call.number, self.call.revision) >= (
                message.number,
                message.revision,
            ):
                return False
            self._note_called(message)
            self.call = message
            return True
        if self.sequence >= message.sequence:
            return False
        self.sequence = message.sequence
        self.alerts[message.kind] = message
        if not message.level:
            del self.alerts[message.kind]
        return True

    def _note_called(self, call: CollateralCall) -> None:
        """A rise replaces what was called for, unless it only makes up part of a recent fall."""
        if call.status == "cured" or not self.call or self.call.number != call.number:
            self.called = self.covered = None
            return
        self.called = self.called or CalledFigures(figures=self.call.breakdown)
        if call.revision == call.raised_in:
            self.covered = None
            if requirement_of(call.breakdown) >= requirement_of(self.called.figures):
                self.called = CalledFigures(figures=call.breakdown)


def requirement_of(figures: Figures) -> int:
    """Return the cents of the Operating and Bidding Requirements together."""
    return cents_of(figures.operating_requirement) + cents_of(figures.bidding_requirement)


def tag(prefix: str, customer: str) -> str:
    """Return the part of a customer's ids that stands for it. It is safe in a URL or a header."""
    return hashlib.sha256(f"{prefix}\n{customer}".encode()).hexdigest()[:12]
