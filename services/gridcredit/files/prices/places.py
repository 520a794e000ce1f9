"""Which locations of a price file are kept: load zones and Proxy Generator Buses."""

import re
from collections.abc import Iterable

import polars as pl

from gridcredit.files.prices.origins import Origins, bare
from gridcredit.files.prices.wording import some
from gridcredit.locations import MAIN_BUSES, ZONE_NAMES, ZONES, canonical_location

LOCATIONS = (*sorted(ZONES), *MAIN_BUSES)
"""Those of the zonal files, which every history should have."""

_PROXY = re.compile(r"^(HQ|PJM|NPX|N\.?E\.?|O\.?H\.?)_(GEN|LOAD)_|_PROXY$")


class Places:
    """Numbers the locations that are kept, and remembers the others."""

    def __init__(self, buses: Iterable[str]) -> None:
        # In the order of NYISO's rows, so that its own files need no sorting.
        self.names = sorted(LOCATIONS, key=lambda name: ZONE_NAMES.get(name, name))
        self._buses = {canonical_location(bus) for bus in buses}
        self._strangers: dict[str, None] = {}
        self._first = ""

    def with_location(self, rows: pl.DataFrame, origins: Origins) -> pl.DataFrame:
        """Add `location`, an index into `names`, and leave out the rows of other places."""
        spellings = rows["name"].head(100).unique(maintain_order=True)
        codes = rows["name"].cast(pl.Enum(spellings), strict=False)
        if codes.has_nulls():
            spellings = rows["name"].unique(maintain_order=True)
            codes = rows["name"].cast(pl.Enum(spellings))
        if blank := [name for name in spellings if not bare(name)]:
            origins.refuse(rows, pl.col("name").is_in(blank), lambda row: "the name is empty")
        numbers = pl.Series([self._number(name) for name in spellings], dtype=pl.UInt16)
        rows = rows.with_columns(location=numbers.gather(codes.to_physical()))
        if not numbers.has_nulls():
            return rows
        first = rows.filter(pl.col("location").is_null()).row(0, named=True)
        self._first = self._first or origins.of(first)
        return rows.drop_nulls("location")

    def warnings(self) -> list[str]:
        """Say which names were left out, and which of the buses asked for were not found."""
        warnings = [f"no file has the bus {bus!r}" for bus in sorted(self._buses - {*self.names})]
        if self._strangers:
            warnings.append(
                "left out, as neither a load zone nor a Proxy Generator Bus (--bus keeps one): "
                f"{some([repr(name) for name in self._strangers])}. The first is at {self._first}"
            )
        return warnings

    def _number(self, spelling: str) -> int | None:
        name = canonical_location(bare(spelling))
        if name not in self.names:
            if name not in self._buses and not (_PROXY.search(name) and name.isprintable()):
                self._strangers[name] = None
                return None
            self.names.append(name)
        return self.names.index(name)
