"""Tell from a price file's header which column holds what."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from gridcredit.files.prices.markets import Report
from gridcredit.files.prices.places import location_named
from gridcredit.files.spelling import key_of
from gridcredit.locations import MAIN_BUSES, ZONES

_OF_A_PRICE = "(dam|twi|rtd|rtc)?(zonal|gen|generator)?"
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
    "price": (f"{_OF_A_PRICE}lb?mp(mwhr?)?", "price(mwhr?)?"),
    "version": (".*priceversion",),
    "market": ("market",),
}
# A file is read without these, so two columns for one of them are passed over.
_EXTRAS = {
    "ptid": "(zone|gen|generator)?ptid",
    "iso": "iso",
    "losses": f"(marginalcost|{_OF_A_PRICE})loss(es)?(mwhr?)?",
    "congestion": f"(marginalcost|{_OF_A_PRICE})congestion(mwhr?)?",
}
_PREFIXES: dict[str, Report] = {"dam": "DAM", "twi": "RT", "rtd": "RTD", "rtc": "RTC"}
_PRICE = "(zonal|gen|generator)?(lb?mp|price)"
_MARKETS: dict[Report, str] = {"DAM": "(dam?|dayahead)", "RT": "(rtm?|twi|realtime)"}
_HOUR_ENDING = re.compile(r"(?:he|hourending)0?([1-9]|1[0-9]|2[0-5])")
_DAY = re.compile("(market|operating|delivery)?(date|day)")


@dataclass(frozen=True)
class Layout:
    """A header. Columns count from 0."""

    titles: tuple[str, ...]
    parts: tuple[tuple[str, int], ...]
    """The column of each part of `_HEADERS` and `_EXTRAS` that the file has."""
    locations: tuple[int, ...]
    """The columns of prices, where the file has one for each location."""
    report: Report | None
    fault: str | None
    """Why this is no header of a price file."""
    twins: tuple[tuple[str, int], ...] = ()
    """Further columns for a part, which must say the same as its first."""
    hours: tuple[tuple[int, int], ...] = ()
    """Each hour ending and its column, where a row holds a day."""
    sides: tuple[tuple[Report, int], ...] = ()
    """Each market's column of prices, where the header does not name it as NYISO does."""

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
        return len(self.parts) + (0 if self.fault else len(_HEADERS) + len(_EXTRAS))

    @property
    def columns(self) -> list[int]:
        """The columns that are read."""
        named = (*self.parts, *self.twins, *self.hours, *self.sides)
        return sorted({*self.locations, *(column for _, column in named)})

    def by_market(self) -> list["Layout"]:
        """Return a layout for each market that has a column of its own, or else this one."""
        layouts = []
        for report in dict(self.sides):
            first, *more = (("price", n) for its, n in self.sides if its == report)
            parts, twins = (*self.parts, first), (*self.twins, *more)
            layouts.append(replace(self, parts=parts, twins=twins, report=report))
        return layouts or [self]


@lru_cache(maxsize=256)
def layout_of(titles: tuple[str, ...]) -> Layout:
    """Return the layout that a row of cells would give as a header."""
    keys = [key_of(title) for title in titles]

    def matching(pattern: str | re.Pattern[str]) -> list[int]:
        return [n for n, key in enumerate(keys) if re.fullmatch(pattern, key)]

    found = {part: next(filter(None, map(matching, each)), []) for part, each in _HEADERS.items()}
    found |= {part: its for part, each in _EXTRAS.items() if len(its := matching(each)) == 1}
    sides = tuple(
        (report, n)
        for report, market in _MARKETS.items()
        for n in matching(f"({market}{_PRICE}|{_PRICE}{market})(mwhr?)?")
    )
    if len(dict(sides)) == 2 or (sides and not found["price"]):
        # These could be of either market.
        found |= {part: [] for part in ("price", "market", "version", "losses", "congestion")}
    else:
        sides = ()
    hours: tuple[tuple[int, int], ...] = ()
    if not (found["price"] or sides):
        hours = tuple(
            (int(it[1]), n) for n, key in enumerate(keys) if (it := _HOUR_ENDING.fullmatch(key))
        )
        if hours:
            found["stamp"] = matching(_DAY) or found["stamp"]
    found["name"] = found["name"] or found.get("ptid", [])
    for part in ("stamp", "end"):  # A time in UTC is never in doubt.
        found[part].sort(key=lambda n: not keys[n].endswith("utc"))
    parts = {part: columns[0] for part, columns in found.items() if columns}
    twins = tuple((part, n) for part, columns in found.items() for n in columns[1:])
    has_prices = bool("price" in parts or sides or hours)
    locations: tuple[int, ...] = ()
    if not has_prices and any(map(_is_location, titles)):
        taken = {n for columns in found.values() for n in columns}
        locations = tuple(n for n, title in enumerate(titles) if title and n not in taken)
    fault = None
    for lacking, example in (
        (not (has_prices or locations), "LBMP ($/MWHr)"),
        (not ("name" in parts or locations), "Name"),
        ("stamp" not in parts, "Date" if hours else "Time Stamp"),
    ):
        if lacking:
            fault = f"the header has no column such as {example!r}"
    prefixes = (keys[parts[part]][:3] for part in ("price", "stamp") if part in parts)
    report = next(filter(None, map(_PREFIXES.get, prefixes)), None)
    if report in ("RTD", "RTC"):  # The stamps end intervals, whatever the price is called.
        sides = tuple((report if its == "RT" else its, n) for its, n in sides)
    return Layout(titles, tuple(parts.items()), locations, report, fault, twins, hours, sides)


def _is_location(title: str) -> bool:
    location = location_named(title)
    return location in ZONES or location in MAIN_BUSES
