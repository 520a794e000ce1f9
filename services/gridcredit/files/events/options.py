"""What a user states, since NYISO's files do not."""

from dataclasses import dataclass, field
from pathlib import Path

from gridcredit.files.prices.markets import Market
from gridcredit.files.prices.sources import SourceFile


@dataclass(frozen=True)
class ReadingOptions:
    """Each is ignored by the files that do not need it."""

    buses: Path | bytes | None = None
    """The table of buses for MIS files, or its content. `GRIDCREDIT_BUSES` names the default."""
    final: bool = False
    """Whether a TCC auction's file is of its Sub-Auction's last round."""
    market: Market | None = None
    """The market of a price file. It is an error for its header to say otherwise."""
    usual_market: Market | None = None
    """The market of a price file whose header and name do not say."""
    price_files: list[SourceFile] | None = field(default=None, compare=False)
    """Where price files wait, if they are being gathered to be read together."""


NO_OPTIONS = ReadingOptions()
