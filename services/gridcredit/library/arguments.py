"""From whatever a caller passes to entries, paths, rules and times."""

import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from gridcredit.errors import InputError
from gridcredit.explain.history import parse_moment
from gridcredit.files.events import STANDARD_INPUT, content_of, read_entries, text_entries
from gridcredit.files.events.frames import frame_entries, is_frame
from gridcredit.files.events.gathering import with_prices_gathered
from gridcredit.files.events.lines import Entry
from gridcredit.files.events.options import NO_OPTIONS, ReadingOptions
from gridcredit.files.events.stamps import Stamps
from gridcredit.files.events.values import event_of, is_labelled, scalar
from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.calendar import NEW_YORK
from gridcredit.tariff.rules import RuleBook

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
RuleSource = Paths | RuleBook | None
Moment = str | date
BusTable = str | os.PathLike[str] | bytes | None


def entries_in(
    sources: Iterable[object], bidder: str | None = None, options: ReadingOptions = NO_OPTIONS
) -> Iterator[Entry]:
    """Yield the entries of each argument in turn. Those with no `time` are timed at this call."""
    stamps = Stamps(datetime.now(UTC))

    def read(options: ReadingOptions) -> Iterator[Entry]:
        for number, source in enumerate(sources, 1):
            yield from _entries(source, f"argument {number}", stamps, bidder, options)

    yield from with_prices_gathered(read, options)


def options_of(buses: BusTable, final: bool = False) -> ReadingOptions:
    """Return what NYISO's files are read with."""
    return ReadingOptions(_path(buses) if isinstance(buses, str | os.PathLike) else buses, final)


def _entries(
    source: Any, name: str, stamps: Stamps, bidder: str | None, options: ReadingOptions
) -> Iterator[Entry]:
    place = f"<{name}>"
    if isinstance(source, Mapping | BaseModel):
        yield place, 0, *event_of(source, place, stamps, bidder)
    elif isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
        if (path := _path(source)) != STANDARD_INPUT and bidder is None and os.path.isdir(path):
            from gridcredit.library._log import folder_entries  # It loads the servers' clients.

            yield from folder_entries(path)
        else:
            yield from read_entries(path, bidder, options)
    elif is_frame(source):
        yield from frame_entries(source, place, stamps, bidder)
    elif is_labelled(source):
        yield from frame_entries(source.to_frame().T, place, stamps, bidder)
    elif isinstance(source, str | bytes) or hasattr(source, "read"):
        text = source if isinstance(source, str | bytes) else content_of(source, place)
        data = text.encode(errors="surrogatepass") if isinstance(text, str) else text
        yield from text_entries(data, place, stamps.moment, bidder, options)
    elif isinstance(source, Iterable):
        for number, item in enumerate(source, 1):
            if not isinstance(item, str) or item.strip():  # A list of lines may have blank ones.
                yield from _entries(item, f"{name}, item {number}", stamps, bidder, options)
    else:
        raise InputError(
            f"{place}: {type(source).__name__} is not a path, JSON text, a dict, an event, "
            "a dataframe or a list of those"
        )


def _is_path(text: str) -> bool:
    if "\n" in text or "\0" in text or "PASSWORD=" in text:  # An error would repeat a path.
        return False
    return not text.lstrip("\ufeff \t").startswith(("{", "[")) or os.path.exists(text)


def _path(given: str | os.PathLike[str]) -> Path:
    if not os.fspath(given).strip():
        raise InputError("an empty string is neither a path nor an event")
    return Path(os.path.expanduser(given))


def paths_in(given: Paths | Iterable[Paths]) -> list[Path]:
    """Return one path, or any nesting of them, as a list."""
    if isinstance(given, str | os.PathLike):
        return [_path(given)]
    if isinstance(given, Mapping | bytes) or is_frame(given) or not isinstance(given, Iterable):
        raise InputError(f"a path or a list of paths is needed, not {type(given).__name__}")
    return [path for each in given for path in paths_in(each)]


def customer_of(given: object) -> str:
    """Return a customer's name, and refuse whatever was passed in its place."""
    if not isinstance(given, str):
        raise InputError(f"the first argument is one customer's name, not {type(given).__name__}")
    return given


def names_in(given: str | Iterable[str]) -> tuple[str, ...]:
    """Return one name, or several, as a tuple."""
    return (given,) if isinstance(given, str) else tuple(given)


def rules_of(given: RuleSource) -> RuleBook:
    """Return the rules. As for the commands, `GRIDCREDIT_RULES` holds unless some are given."""
    if isinstance(given, RuleBook):
        return given
    if given is None:
        given = filter(None, os.environ.get("GRIDCREDIT_RULES", "").split(os.pathsep))
    return load_rules(paths_in(given))


def _what_if(given: RuleSource) -> RuleBook:
    """As `rules_of`. Rules that the caller names hold in place of any `rule_set`."""
    return rules_of(None) if given is None else rules_of(given).pinned()


def moment_of(given: Moment | None) -> datetime | None:
    """Return an instant. With no offset it is New York's, and a date is its start."""
    return None if given is None else parse_moment(str(scalar(given)))


def day_of(given: Moment | None) -> date | None:
    """Return a market day, given as a date or as its first moment."""
    if (moment := moment_of(given)) is None:
        return None
    local = moment.astimezone(NEW_YORK)
    if local.time() != time():
        raise InputError(f"{str(given)!r} is a time, not a day such as 2025-01-21")
    return local.date()
