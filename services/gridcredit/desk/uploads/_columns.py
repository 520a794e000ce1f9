"""A table changes only the columns that it has. The others keep their standing values."""

from collections.abc import Hashable, Iterable

import msgspec

from gridcredit.desk.uploads._senders import fields_in
from gridcredit.events import Event, parse_event
from gridcredit.events.support import CollateralInstrument
from gridcredit.files.events.sheets import _PartialRow
from gridcredit.ledger.ledger import owner_of


class StandingFacts:
    def __init__(self, counted: Iterable[Event]) -> None:
        self._latest = {_key(each): each for each in sorted(counted, key=Event.rank)}

    def completed(self, event: Event, row: _PartialRow) -> bytes:
        """Return a row's message with the columns that it lacks, or raise `RejectedEvent`."""
        if (standing := self._latest.get(_key(event))) is None:
            return row
        kept = standing.model_dump(mode="json", include=set(row.absent), exclude_defaults=True)
        if isinstance(event, CollateralInstrument) and event.kind == "cash":
            kept.pop("expires", None)
        if not kept:
            return row
        parse_event(message := msgspec.json.encode({**fields_in(row), **kept}))
        return message


def _key(event: Event) -> Hashable:
    """An instrument has its terms whether it came alone or in another's place."""
    fact = event.instrument if isinstance(event, CollateralInstrument) else event.fact()
    return owner_of(event), event.type, fact
