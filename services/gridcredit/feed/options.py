"""What a feed is told."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

Kind = Literal["zone", "gen"]


@dataclass(frozen=True)
class FeedOptions:
    """An empty address turns its site off."""

    postings: str = "https://oasis-postings.prod.nysdi.com"
    archive: str = "http://mis.nyiso.com/public/csv"
    prices_from: date | None = None
    """The first day to send prices for. By default it resumes, or begins a week ago."""
    history_from: date | None = None
    """The first day that rates look back on, if later than the rules say."""
    generators: bool = False
    poll_seconds: float = 300
    patience_seconds: float = 900
    """How long a fault must last to be announced."""
    timeout_seconds: float = 30

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """The files of each report that are read."""
        return ("zone", "gen") if self.generators else ("zone",)
