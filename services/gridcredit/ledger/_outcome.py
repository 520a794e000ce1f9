"""What became of a fact that the ledger was given."""

from enum import Enum
from typing import Final


class FactOutcome(Enum):
    """Each value is what `Ledger.take` returns for it."""

    WON = True
    """It is now the fact under its key."""
    LOST = False
    """A later fact supersedes it. It is kept, and stands again if that one is retracted."""
    KNOWN = None
    """It is a repeat, or is retracted, so there is nothing to store."""


# An enum's members are slow to look up, and every event needs one.
WON: Final = FactOutcome.WON
LOST: Final = FactOutcome.LOST
KNOWN: Final = FactOutcome.KNOWN
