"""What a user states, since NYISO's files do not."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class ReadingOptions:
    """Each is ignored by the files that do not need it."""

    buses: Path | bytes | None = None
    """The table of buses for MIS files, or its content. `GRIDCREDIT_BUSES` names the default."""
    final: bool = False
    """Whether a TCC auction's file is of its Sub-Auction's last round."""


NO_OPTIONS = ReadingOptions()
