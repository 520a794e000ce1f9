"""Whether bids would fit: reading them, and the answer in dollars."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from gridcredit.errors import InputError
from gridcredit.events import RejectedEvent
from gridcredit.files.events.lines import Entry
from gridcredit.library.reading import place_of
from gridcredit.tariff.money import to_dollars
from gridcredit.whatif import Check, headroom, read_bid
from gridcredit.whatif.as_text import check_text
from gridcredit.whatif.bids import Proposal
from gridcredit.whatif.fit import Reason, Verdict


def proposals(entries: Iterable[Entry], customer: str, source: str) -> list[Proposal]:
    """Return a batch of bids. One bad bid refuses it all, as the rest alone might fit."""
    batch = []
    for place, line, event, message in entries:
        try:
            if isinstance(event, RejectedEvent):
                raise event
            batch.append(read_bid(json.loads(message), customer))
        except RejectedEvent as error:
            raise InputError(f"{place_of(place, line)}: {error}") from None
    if not batch:
        raise InputError(f"{source}: holds no bids")
    return batch


@dataclass(frozen=True, repr=False)
class CheckResult:
    """Prints as `gridcredit check` does. It is true only if the bids fit."""

    detail: Check
    """The whole answer, in cents."""

    @property
    def fits(self) -> bool:
        """True only if the bids are covered, and nothing puts that in doubt."""
        return self.detail.fits

    @property
    def verdict(self) -> Verdict:
        """`fits`, `short`, `uncertain` or `closed`."""
        return self.detail.verdict

    @property
    def reasons(self) -> tuple[Reason, ...]:
        """Why the bids do not plainly fit, and anything else to know."""
        return self.detail.reasons

    @property
    def change(self) -> Decimal:
        """What the bids would add to the requirement."""
        return to_dollars(self.detail.change)

    @property
    def requirement(self) -> Decimal:
        """The requirement with the bids."""
        return to_dollars(self.detail.after.requirement)

    @property
    def headroom(self) -> Decimal:
        """The support that would be left, or minus the shortfall."""
        return to_dollars(headroom(self.detail.after, self.detail.markets))

    def to_json(self) -> dict[str, Any]:
        """Return what `check --json` prints."""
        return self.detail.to_json()

    def __bool__(self) -> bool:
        return self.fits

    def __str__(self) -> str:
        return check_text(self.detail).rstrip()

    def __repr__(self) -> str:
        figures = f"change {self.change:,}, headroom {self.headroom:,}"
        return f"<CheckResult for {self.detail.customer!r}: {self.verdict}, {figures}>"
