"""What is stored of one customer's alerts and calls, and the timers that they wait on."""

import hashlib
from datetime import datetime, timedelta

from pydantic import BaseModel

from gridcredit.events.figures import cents_of
from gridcredit.events.outputs import Alert, CollateralCall, Figures
from gridcredit.watch.policy import CLOCK_TOLERANCE

_MOST_PENDING = 20


class PendingAlert(BaseModel, extra="allow"):
    """A one-off alert that has yet to fire. It clears after a day, or if its event is retracted."""

    kind: str
    summary: str
    event: str | None = None
    of_market: bool = False
    """Whether the event is on the market topic. A customer's event may have the same id."""


class ReportedGaps(BaseModel, extra="allow"):
    """Checksums of the gaps, such as missing facts, that an active alert has reported."""

    count: int
    gaps: list[int]
    """Empty if there are too many to keep."""
    waiting: list[int] = []
    """New gaps that must last a while before they are reported."""
    repeats: int = 0
    """How often the alert has fired again. Each time doubles the pause before the next."""


class CalledFigures(BaseModel, extra="allow"):
    """The figures that posted support must cover, to cure the open call at once."""

    figures: Figures
    ceiling: Figures | None = None
    """The peak since the requirement fell below `figures`. It replaces them if the fall lasts."""


class Covered(BaseModel, extra="allow"):
    """An open call whose shortfall has ended by a fall in the requirement."""

    since: datetime
    cures_at: datetime | None
    """Null while some of the customer's facts are held or overdue."""


class AlertAndCallState(BaseModel, extra="allow"):
    """It is committed with the figures, so a restart neither repeats nor loses a message."""

    sequence: int = 0
    """The number of the last alert."""
    alerts: dict[str, Alert] = {}
    """The active alerts, by kind."""
    call: CollateralCall | None = None
    """The last revision of the last call."""
    since: dict[str, datetime] = {}
    """When each running timer started, by a name such as `curing` or `calm:shortfall`."""
    future: tuple[datetime, str] | None = None
    """The time, and the type and id, of the applied event that is timed furthest ahead."""
    notices: list[PendingAlert] = []
    """The one-off alerts that fire at the next review."""
    of_market: dict[str, bool] = {}
    """By kind, `of_market` of the last one-off alert that fired."""
    told: dict[str, ReportedGaps] = {}
    flaps: dict[str, list[datetime]] = {}
    """By kind, when an alert lately eased or cleared."""
    called: CalledFigures | None = None
    covered: Covered | None = None
    doubted_cents: int = 0
    """Of the support, what cures the open call only once the timer `doubted` has run out."""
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

    def go_back_to(self, now: datetime) -> None:
        """Let no timer count from a later time, which a clock that was ahead has left."""
        for timer, began in self.since.items():
            if began > now:
                self.since[timer] = now
        for kind, alert in self.alerts.items():
            if alert.time > now + CLOCK_TOLERANCE:
                self.alerts[kind] = alert.model_copy(update={"time": now})
                self.edits += 1
        if self.call and not self.open_call and self.call.time > now + CLOCK_TOLERANCE:
            self.call = self.call.model_copy(update={"time": now})  # A next call may follow it.
            self.edits += 1
        for kind, times in self.flaps.items():
            if times and times[-1] > now:
                self.flaps[kind] = [time for time in times if time <= now]
                self.edits += 1

    def stop(self, *timers: str) -> None:
        """Stop those of the timers that are running."""
        for timer in timers:
            self.since.pop(timer, None)

    def notify(self, notice: PendingAlert) -> None:
        """Queue a one-off alert. When the queue is full, it replaces the last one."""
        self.notices[_MOST_PENDING - 1 :] = [notice]

    def level(self, kind: str) -> int:
        """Return the level of the active alert of a kind, or 0 if there is none."""
        return self.alerts[kind].level if kind in self.alerts else 0

    def note(self, message: Alert | CollateralCall) -> bool:
        """Record a sent message. Return false, and change nothing, if it is already recorded."""
        if isinstance(message, CollateralCall):
            last = self.call
            if last and (last.number, last.revision) >= (message.number, message.revision):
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
    """Return the customer's part of its alert and call ids. It is safe in a URL or a header."""
    return hashlib.sha256(f"{prefix}\n{customer}".encode()).hexdigest()[:12]
