"""5.11.1: the load that a district has beyond that of the LSEs that are listed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, Quantity, Zone, indexed, sums, total
from gridcredit.errors import InputError
from gridcredit.tariff.working import show

UNLISTED = "(unlisted LSEs)"
"""Stands for those who serve the part of a peak that the loads leave out."""
ELSEWHERE = "-"
"""In place of a zone: somewhere in the NYCA, and in no Locality."""
_WHOLE = "all zones"


@dataclass(frozen=True)
class DistrictTotal:
    """The forecast of all the LSEs of a district, or of its part in one zone."""

    district: str
    peak_mw: Quantity
    zone: Zone | None = None
    winter_peak_mw: Quantity | None = None


class Account(NamedTuple):
    lse: str
    district: str
    zone: str


def with_unlisted(
    listed: Mapping[Account, Fraction],
    totals: Sequence[tuple[DistrictTotal, Fraction]],
    peaks: Mapping[frozenset[str], Fraction],
) -> dict[Account, Fraction]:
    """Return the loads, with accounts for what each total has beyond them.

    A total with no zone is spread over the zones as the district's listed load is, so far as the
    Localities have room. `peaks` has each Locality's forecast, by its zones.
    """
    given = indexed(totals, lambda it: (it[0].district, it[0].zone or _WHOLE), "totals")
    totalled = {district for district, _ in given}
    for _, district, zone in listed:
        if district in totalled and not {(district, zone), (district, _WHOLE)} & given.keys():
            raise InputError(f"{district} has load in zone {zone}, but no total there")
    loads = dict(listed)
    for row, whole in sorted(totals, key=lambda it: it[0].zone is None):
        if row.zone and (row.district, _WHOLE) in given:
            raise InputError(f"{row.district} has totals with a zone and without; keep one kind")
        by_zone = sums(
            (key.zone, mw)
            for key, mw in listed.items()
            if key.district == row.district and row.zone in (None, key.zone) and mw
        )
        known = total(by_zone.values())
        if known > whole:
            raise InputError(f"the loads in {row.district} are {show(known)} MW, over its total")
        if not (left := whole - known):
            continue
        for zone, mw in by_zone.items() if row.zone is None else ():
            placed = min([(whole - known) * mw / known, *_room(zone, loads, peaks)])
            loads[Account(UNLISTED, row.district, zone)] = placed
            left -= placed
        loads[Account(UNLISTED, row.district, row.zone or ELSEWHERE)] = left
    return loads


def _room(
    zone: str, loads: Mapping[Account, Fraction], peaks: Mapping[frozenset[str], Fraction]
) -> list[Fraction]:
    """Return the load that is in no account yet, in each Locality around a zone."""
    return [
        max(peak - total(mw for key, mw in loads.items() if key.zone in zones), ZERO)
        for zones, peak in peaks.items()
        if zone in zones
    ]
