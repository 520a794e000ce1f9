"""LBMP files, read as events. Those given together are read together, as a month's mean needs."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from gridcredit.errors import InputError
from gridcredit.files.events.lines import Entry
from gridcredit.files.nyiso.given import GivenFile, entry_of
from gridcredit.files.prices.congestion import day_ahead_events
from gridcredit.files.prices.events import hourly_events, rtc_warnings
from gridcredit.files.prices.frame import read_sources
from gridcredit.files.prices.layout import layout_of
from gridcredit.files.prices.markets import Market, UnknownMarketError
from gridcredit.files.prices.sources import SourceFile
from gridcredit.tariff.calendar import NEW_YORK, local_text

_OF_EVENTS = frozenset(("type", "id", "customer", "customername", "kind", "bid", "hour", "mwh"))
"""A table of bids has a time, a location and a price too."""

_log = logging.getLogger(__name__)


def recognises(file: GivenFile) -> bool:
    """Tell a Parquet file, or a table with the header of a price file."""
    if file.data.startswith(b"PAR1"):
        return True
    for header in file.top_rows():
        if len(header.cells) > 1 and not layout_of(tuple(header.cells)).fault:
            return _OF_EVENTS.isdisjoint(header.keys)
    return False


def entries(file: GivenFile) -> Iterator[Entry]:
    """Yield the file's events, or put it with the others if price files are being gathered."""
    path, data = Path(file.place), file.data
    archive = path.parent.name if path.parent.suffix.lower() == ".zip" else ""
    saved = file.saved.astimezone(NEW_YORK)
    source = SourceFile(file.place, path.name, lambda: data, saved, archive, file.options.market)
    if file.options.price_files is None:
        yield from joint_entries([source], file.options.usual_market)
    else:
        file.options.price_files.append(source)


def joint_entries(sources: Sequence[SourceFile], usual: Market | None) -> Iterator[Entry]:
    """Yield the events of some price files, timed when the last of them was saved."""
    try:
        history = read_sources(sources, usual, components=True)
    except UnknownMarketError as error:
        advice = (
            "put `dam` or `rt` in its name, or read it with `gridcredit convert --dam` or `--rt`"
        )
        raise InputError(f"{error.cause}; {advice}") from None
    place = sources[0].place + (f" and {len(sources) - 1:,} more" if sources[1:] else "")
    day_ahead = day_ahead_events(history)
    warnings = [*history.warnings, *rtc_warnings(history), *day_ahead.warnings]
    for warning in warnings:
        _log.warning("%s: %s", place, warning)
    events = [*hourly_events(history), *day_ahead.events]
    if not events:
        raise InputError("; ".join([f"{place}: no price is final", *warnings[:1]]))
    time = local_text(max(source.saved for source in sources if source.saved))
    for fields in events:
        yield entry_of(place, 0, fields | {"time": time}, fields["type"])
