"""The desk's choices of when to speak. What the tariff fixes is in the rule files."""

from dataclasses import dataclass
from datetime import timedelta

CLOCK_TOLERANCE = timedelta(minutes=5)
"""How far ahead of our clock a producer's may run before its events count as in the future."""


@dataclass(frozen=True)
class Policy:
    """When alerts and calls go out."""

    thresholds: tuple[int, ...] = (80, 90, 100)
    """Percents of credit support in use, rising."""
    hysteresis: int = 5
    """Percentage points by which a figure must fall below a threshold to clear it."""
    grace: timedelta = timedelta(seconds=60)
    """A half-arrived posting can spike a figure, so a call waits this long."""
    incomplete_after: timedelta = timedelta(minutes=15)
