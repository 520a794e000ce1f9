"""Ancillary price files, read as events. Zone F gives the eastern price."""

import logging
from collections.abc import Iterator

from gridcredit.errors import InputError
from gridcredit.files.events.lines import Entry
from gridcredit.files.nyiso.given import GivenFile, entry_of
from gridcredit.files.prices.ancillary import AncillaryHistory, is_ancillary
from gridcredit.files.prices.sources import SourceFile
from gridcredit.tariff.calendar import local_text

_log = logging.getLogger(__name__)


def recognises(file: GivenFile) -> bool:
    """Tell a header with the prices of Spinning Reserves."""
    return any(map(is_ancillary, file.top_rows()))


def entries(file: GivenFile) -> Iterator[Entry]:
    """Yield an `ancillary_prices` event for each day."""
    history = AncillaryHistory("F", "A")
    history.add(SourceFile(file.place, file.name, lambda: file.data, file.saved))
    events = history.events()
    for warning in history.warnings:
        _log.warning("%s: %s", file.place, warning)
    if not events:
        raise InputError(f"{file.place}: no price is final")
    for fields in events:
        yield entry_of(file.place, 0, fields | {"time": local_text(file.saved)}, fields["type"])
