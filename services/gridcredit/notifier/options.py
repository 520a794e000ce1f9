"""What an operator can choose about a notifier."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from gridcredit.notifier.notice import Selection
from gridcredit.notifier.receiver import ATTEMPT_SECONDS, Receiver


class Route(NamedTuple):
    """A receiver and what it wants."""

    receiver: Receiver
    selection: Selection


@dataclass(frozen=True)
class NotifierOptions:
    """Progress is kept under each route's name."""

    routes: Mapping[str, Route]
    retry_seconds: float = 60.0
    """The longest wait between attempts, unless the receiver asks for more."""
    give_up_seconds: float = 3600.0
    """For how long a receiver that takes other messages may fail on one before it is set aside."""
    session_seconds: float = 8.0
    """For how long a silent notifier keeps its receivers."""
    attempt_seconds: float = ATTEMPT_SECONDS
    """How long a receiver has to answer."""
