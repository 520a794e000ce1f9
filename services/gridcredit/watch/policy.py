"""The desk's settings for alerts and calls. What the tariff fixes is in the rule files."""

from dataclasses import dataclass
from datetime import timedelta

CLOCK_TOLERANCE = timedelta(minutes=5)
"""How far ahead of our clock a producer's may run before its events count as in the future."""
_CLOCK_SKEW = timedelta(minutes=1)
"""How far a monitor's clock may be behind the state's time. Timers then only wait for it."""


@dataclass(frozen=True)
class Policy:
    """When alerts and calls go out."""

    thresholds: tuple[int, ...] = (80, 90, 100)
    """The utilisation of the binding limit at which an alert fires, in rising percents."""
    hysteresis: int = 5
    """Percentage points by which a figure must fall below a threshold to clear it."""
    grace: timedelta = timedelta(seconds=60)
    """A half-arrived posting can spike a figure, so a call waits this long."""
    incomplete_after: timedelta = timedelta(minutes=15)
    cure_after: timedelta = timedelta(minutes=15)
    """How long a fall in the requirement must last to cure a call."""
    amend_dollars: int = 10_000
    """The least move that a call is amended for."""
    amend_every: timedelta = timedelta(minutes=15)
    amend_rise_percent: int = 25
    """A rise of this much does not wait for `amend_every`."""
    keep_due_days: int = 1
    """A shortfall that is back within so many business days of a cure keeps the old due date."""
    posting_wait: timedelta = timedelta(minutes=30)
    """The longest that a call waits for the rest of a DAM posting, or of a load of history."""
    feed_slack: timedelta = timedelta(hours=2)
    """How long after the market's timetable a fact may come before an alert."""
    outage_customers: int = 5
    """When this many customers have the same kind of gap, one market alert covers them all."""
    large_dollars: int = 250_000
    """One event that releases most of a requirement of this size raises an alert."""
    odd_settlement_dollars: int = 10_000
    odd_settlement_percent: int = 25
    """A settlement that is off by both of these raises an alert."""
    flap_window: timedelta = timedelta(minutes=15)
    """An alert that has come back twice in this time must be gone for as long before it clears."""
    outlook_days: int = 5
    """How many business days ahead a shortfall is alerted."""
