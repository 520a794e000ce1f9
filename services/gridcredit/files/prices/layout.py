"""Tell from a price file's header which column holds what."""

import re
from dataclasses import dataclass
from functools import lru_cache

from gridcredit.files.prices.markets import Report
from gridcredit.files.spelling import key_of
from gridcredit.locations import MAIN_BUSES, ZONES, canonical_location

# Each part of a row, and its headers in order of preference, as letters and digits.
_HEADERS = {
    "stamp": (
        "intervalstart(local)?|intervalstartutc",
        "timestamp|easterndatehour|rt[cd]endtimestamp",
        "time|datetime|datehour|hourbeginning",
    ),
    "end": ("intervalend(local)?|intervalendutc",),
    "zone": (".*timezone|tz",),
    "name": ("(zone|gen|generator|location)?name|location", "zone|bus"),
    "price": ("(dam|twi|rtd|rtc)?(zonal|gen|generator)?lb?mp(mwhr?)?", "price(mwhr?)?"),
    "version": (".*priceversion",),
    "market": ("market",),
}
_PREFIXES: dict[str, Report] = {"dam": "DAM", "twi": "RT", "rtd": "RTD", "rtc": "RTC"}


@dataclass(frozen=True)
class Layout:
    """A header. Columns count from 0."""

    titles: tuple[str, ...]
    parts: tuple[tuple[str, int], ...]
    """The column of each part of `_HEADERS` that the file has."""
    locations: tuple[int, ...]
    """The columns of prices, where the file has one for each location."""
    report: Report | None
    fault: str | None
    """Why this is no header of a price file."""

    def title(self, part: str) -> str:
        """Return what the file calls a part."""
        return self.titles[dict(self.parts)[part]]

    @property
    def is_nyisos(self) -> bool:
        """Whether this begins as the header of NYISO's daily files does."""
        return self.titles[:4] == ("Time Stamp", "Name", "PTID", "LBMP ($/MWHr)")

    @property
    def score(self) -> int:
        """How much this is like the header of a price file."""
        return len(self.parts) + (0 if self.fault else len(_HEADERS))


@lru_cache(maxsize=256)
def layout_of(titles: tuple[str, ...]) -> Layout:
    """Return the layout that a row of cells would give as a header."""
    keys = [key_of(title) for title in titles]
    parts: dict[str, int] = {}
    fault = None
    for part, patterns in _HEADERS.items():
        for pattern in patterns:
            if found := [n for n, key in enumerate(keys) if re.fullmatch(pattern, key)]:
                parts[part] = found[0]
                if len(found) > 1:
                    fault = f"the header has both {titles[found[0]]!r} and {titles[found[1]]!r}"
                break
    locations: tuple[int, ...] = ()
    if "price" not in parts and any(map(_is_location, titles)):
        taken = parts.values()
        locations = tuple(n for n, title in enumerate(titles) if title and n not in taken)
    for part, example in (("price", "LBMP ($/MWHr)"), ("name", "Name"), ("stamp", "Time Stamp")):
        if part not in parts and (part == "stamp" or not locations):
            fault = f"the header has no column such as {example!r}"
    prefixes = (keys[parts[part]][:3] for part in ("price", "stamp") if part in parts)
    report = next(filter(None, map(_PREFIXES.get, prefixes)), None)
    return Layout(titles, tuple(parts.items()), locations, report, fault)


def _is_location(title: str) -> bool:
    location = canonical_location(title)
    return location in ZONES or location in MAIN_BUSES
