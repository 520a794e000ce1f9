"""Which locations of a price file are kept: load zones and Proxy Generator Buses."""

import re
from collections.abc import Iterable, Mapping

import polars as pl

from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.wording import some
from gridcredit.files.spelling import key_of
from gridcredit.locations import (
    MAIN_BUSES,
    REFERENCE_BUS,
    SHIPPED_PLACES,
    ZONE_NAMES,
    ZONES,
    canonical_location,
)

LOCATIONS = (*sorted(ZONES), *MAIN_BUSES)
"""Those of the zonal files, which every history should have."""

_PROXY = re.compile(r"^(HQ|PJM|NPX|N\.?E\.?|O\.?H\.?)_(\w+_)?(GEN|LOAD)(_|$)|_PROXY$")
_LOOSELY = {key_of(ZONE_NAMES.get(name, name)): name for name in LOCATIONS}
_PTID = re.compile(r"([1-9][0-9]{4,8})(?:[.,]0*)?")


def location_named(spelling: str) -> str:
    """Return a file's name for a place in canonical spelling. `NYC` and `HUD_VL` are zones."""
    name = canonical_location(bare(spelling))
    if ptid := _PTID.fullmatch(name):
        return SHIPPED_PLACES.name(ptid[1])
    return _LOOSELY.get(key_of(name), name)


class Places:
    """Numbers the locations that are kept, and remembers the others."""

    def __init__(self, buses: Iterable[str], *, everywhere: bool = False) -> None:
        """With `everywhere` the others are numbered too, and `kept` tells them apart."""
        # In the order of NYISO's rows, so that its own files need no sorting.
        self.names = sorted(LOCATIONS, key=lambda name: ZONE_NAMES.get(name, name))
        self.ptids: dict[str, int] = {}
        """The PTID of every name that was read with one."""
        self._numbers = {name: number for number, name in enumerate(self.names)}
        self._buses = {location_named(bus) for bus in buses}
        self.everywhere = everywhere
        self._strangers: dict[str, None] = {}
        self._first = ""
        self._any_kept = False

    @property
    def kept(self) -> list[int]:
        """The numbers of the zones, the Proxy Generator Buses and the buses asked for."""
        return [n for name, n in self._numbers.items() if name not in self._strangers]

    def with_location(self, rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
        """Add `location`, an index into `names`, and leave out the rows of other places."""
        spellings = rows["name"].head(100).unique(maintain_order=True)
        codes = rows["name"].cast(pl.Enum(spellings), strict=False)
        if codes.has_nulls():
            spellings = rows["name"].unique(maintain_order=True)
            codes = rows["name"].cast(pl.Enum(spellings))
        if blank := [name for name in spellings if not bare(name)]:
            origins.refuse(rows, pl.col("name").is_in(blank), lambda row: "the name is empty")
        names = [location_named(spelling) for spelling in spellings]
        if not {*names} <= {*LOCATIONS}:
            self._learn(rows.filter(codes.is_first_distinct()))
        self._any_kept = self._any_kept or any(map(self._is_wanted, names))
        numbers = pl.Series([self._number(name) for name in names], dtype=pl.UInt32)
        rows = rows.with_columns(location=numbers.gather(codes.to_physical()))
        strange = [
            its for its, name in zip(spellings, names, strict=True) if name in self._strangers
        ]
        if strange and not self._first:
            self._first = origins.of(rows.filter(pl.col("name") == strange[0]).row(0, named=True))
        return rows.drop_nulls("location") if numbers.has_nulls() else rows

    def missed(self) -> list[str]:
        """Return the names that were left out, and then proved to have the PTID of one kept."""
        kept = {self.ptids.get(name) for name in self.names if name not in self._strangers}
        return [name for name in self._strangers if self.ptids.get(name, 0) in kept]

    @property
    def none_kept(self) -> bool:
        """Whether there were rows, and all were of other places."""
        return bool(self._strangers) and not self._any_kept

    def warnings(self) -> list[str]:
        """Say which names were left out, and which of the buses asked for were not found."""
        found = {*self.names, *map(str, self.ptids.values())}
        warnings = [
            f"no file has the bus {bus!r}"
            for bus in sorted(self._buses)
            if found.isdisjoint(SHIPPED_PLACES.spellings(bus))
        ]
        if self._strangers:
            but = " of all but day-ahead congestion" if self.everywhere else ""
            warnings.append(
                f"left out{but}, as neither a load zone nor a Proxy Generator Bus (--bus keeps one)"
                f": {some([repr(name) for name in self._strangers])}. The first is at {self._first}"
            )
        return warnings

    def _learn(self, firsts: pl.DataFrame) -> None:
        for row in firsts.iter_rows(named=True):
            if not (name := location_named(row["name"])).isprintable():
                continue
            stated = _PTID.fullmatch(bare(row.get("ptid") or name))
            if stated and SHIPPED_PLACES.name(stated[1]) in LOCATIONS:
                stated = None  # A zone's prices are taken only from rows that name it.
            if ptid := SHIPPED_PLACES.ptid(name) or (stated and int(stated[1])):
                self.ptids.setdefault(name, ptid)

    def _number(self, name: str) -> int | None:
        if name not in self._numbers:
            if not self._is_wanted(name):
                self._strangers[name] = None
                if not (self.everywhere and name.isprintable()):
                    return None
            self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._numbers[name]

    def _is_wanted(self, name: str) -> bool:
        ptid = str(self.ptids.get(name, ""))
        shipped = SHIPPED_PLACES.name(ptid)
        if name in LOCATIONS or not self._buses.isdisjoint((name, ptid, shipped)):
            return True
        is_proxy = bool(_PROXY.search(name)) or shipped not in (ptid, REFERENCE_BUS)
        return is_proxy and name.isprintable()


def renamings(places: Places, frames: Iterable[pl.DataFrame]) -> Mapping[int, int]:
    """Return, for the number of each old name, that of the latest name of its PTID.

    Names that one file gives for one time cannot be one place, so their PTID is forgotten.
    """
    by_ptid: dict[int, list[int]] = {}
    for number, name in enumerate(places.names):
        if ptid := SHIPPED_PLACES.ptid(name) or places.ptids.get(name):
            by_ptid.setdefault(ptid, []).append(number)
    shared = [numbers for numbers in by_ptid.values() if len(numbers) > 1]
    if not shared:
        return {}
    wanted = pl.col("location").is_in([number for numbers in shared for number in numbers])
    rows = pl.concat(frame.filter(wanted).select("source", "at", "location") for frame in frames)
    renamed: dict[int, int] = {}
    for numbers in shared:
        its = rows.filter(pl.col("location").is_in(numbers)).unique()
        if its.select("source", "at").is_duplicated().any():
            for number in numbers:
                places.ptids.pop(places.names[number], None)
        elif not its.is_empty():
            recent = its.sort("at", "source", descending=True)["location"].unique(
                maintain_order=True
            )
            named = [number for number in recent if not places.names[number].isdecimal()]
            latest = numbers[0] if numbers[0] < len(LOCATIONS) else [*named, *recent][0]
            renamed |= {number: latest for number in numbers if number != latest}
    return renamed
