"""5.11.1 and 5.11.5: each LSE's share of the requirements, and its obligation, by location."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from gridcredit.capacity.amounts import ZERO, Location, Month, Quantity, Zone, indexed, sums, total
from gridcredit.capacity.districts import ELSEWHERE, UNLISTED, Account, DistrictTotal, with_unlisted
from gridcredit.capacity.forecast import uses_winter_peak
from gridcredit.capacity.localities import NYCA, zones_of
from gridcredit.capacity.rules import CapacityRules
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import month_of, period_start
from gridcredit.tariff.working import Working, show

__all__ = ["UNLISTED", "Account", "Load", "Market", "MinimumUcap", "Share"]

_MOST_UCAP_A_MW = 2


@dataclass(frozen=True)
class Load:
    """An LSE's forecast at the peak. `scr_mw` is what Special Case Resources took off it."""

    lse: str
    district: str
    zone: Zone
    peak_mw: Quantity
    winter_peak_mw: Quantity | None = None
    scr_mw: Quantity = ZERO


@dataclass(frozen=True)
class MinimumUcap:
    """A location's minimum UCAP from a month on, within that month's Capability Period.

    `obligation_mw` is the total that the month's spot auction set. `peak_mw` is the location's
    forecast, which is needed only if the loads are not all listed.
    """

    month: Month
    location: Location
    ucap_mw: Quantity
    obligation_mw: Quantity | None = None
    peak_mw: Quantity | None = None


class Share(NamedTuple):
    """Each location's figures include those of the Localities in it."""

    lse: str
    location: str
    load_mw: Fraction
    share_mw: Fraction
    obligation_mw: Fraction | None


class Market:
    """A month's requirements, and the loads that share them before any shift."""

    def __init__(
        self,
        month: date,
        loads: Sequence[Load],
        required: Sequence[MinimumUcap],
        rules: CapacityRules,
        districts: Sequence[DistrictTotal] = (),
    ) -> None:
        self.month, self.rules = month, rules
        self.required = _in_force(month, required)
        self._zones = {name: zones_of(name, rules.localities) for name in self.required}
        self._zones[NYCA] |= {ELSEWHERE}
        accounts = indexed(loads, lambda it: Account(it.lse, it.district, it.zone), "loads")
        self.loads = {
            key: self.seasonal(each.lse, each.peak_mw, each.winter_peak_mw) + each.scr_mw
            for key, each in accounts.items()
        }
        self.listed = {account.lse for account in self.loads}
        self.totalled = {each.district for each in districts}
        """The districts whose totals are given. Their unlisted LSEs have accounts in `loads`."""
        self.unzoned = {each.district for each in districts if each.zone is None}
        totals = [
            (it, self.seasonal(it.district, it.peak_mw, it.winter_peak_mw)) for it in districts
        ]
        peaks = {
            self._zones[name]: row.peak_mw
            for name, row in self.required.items()
            if name != NYCA and row.peak_mw is not None
        }
        self.loads = with_unlisted(self.loads, totals, peaks)
        self.unlisted: dict[str, Fraction] = {}
        """The load of each location that is in no account."""
        for name, row in self.required.items():
            listed = total(self._served(self.loads, name).values())
            if row.peak_mw is not None and listed > row.peak_mw:
                raise InputError(f"the loads in {name} add up to {show(listed)} MW, over its peak")
            if row.peak_mw is not None and listed < row.peak_mw:
                self.unlisted[name] = row.peak_mw - listed

    def seasonal(self, whose: str, mw: Fraction, winter_mw: Fraction | None) -> Fraction:
        """Return the forecast that counts in this month."""
        if not uses_winter_peak(self.month, self.rules.forecast):
            return mw
        if winter_mw is None:
            raise InputError(f"{whose} needs winter_peak_mw: {month_of(self.month)} goes by it")
        return winter_mw

    def note_gaps(self, work: Working) -> None:
        """Warn of a Locality whose requirement is left out, and of loads that seem to be."""
        month = month_of(self.month)
        for name, zones in self.rules.localities.zones.items():
            if name not in self.required:
                if any(mw and key.zone in zones for key, mw in self.loads.items()):
                    doubt = f"{name} has load but no requirement in {month}, so nobody bears one"
                    work.gap("incomplete", doubt)
            elif self.required[name].ucap_mw > _MOST_UCAP_A_MW * self.peak(name) > 0:
                doubt = f"{name} needs over {_MOST_UCAP_A_MW} MW of UCAP for each MW of its load"
                work.gap("incomplete", f"{doubt}; list all its LSEs, or give its peak_mw")
            elif NYCA in self.unlisted and self.required[name].peak_mw is None:
                work.gap("incomplete", f"{name} has no peak_mw, so all its LSEs count as listed")
        lacking = [name for name in self.required if self.obligation(name) is None]
        if 0 < len(lacking) < len(self.required):
            doubt = f"{month} has obligation_mw for some locations"
            work.gap("incomplete", f"{doubt}, but not for {', '.join(lacking)}")

    def is_partial(self, district: str) -> bool:
        """Tell whether a district may have LSEs that the loads leave out."""
        if district in self.totalled:
            return any(key[:2] == (UNLISTED, district) for key in self.loads)
        return bool(self.unlisted)

    def obligation(self, location: str) -> Fraction | None:
        """Return the total that this month's spot auction set for a location, if it is given."""
        row = self.required[location]
        return row.obligation_mw if row.month == self.month else None

    def peak(self, location: str) -> Fraction:
        """Return the load that bears a location's requirement, before any shift."""
        return total(self._served(self.loads, location).values()) + self.unlisted.get(location, 0)

    def shares(self, loads: Mapping[Account, Fraction], work: Working) -> list[Share]:
        """Divide each requirement among these loads. No district's part of it changes."""
        shares = []
        for name, row in self.required.items():
            served = self._borne(loads, name, work)
            if name in self.unlisted:
                served[UNLISTED] = served.get(UNLISTED, ZERO) + self.unlisted[name]
            if not (peak := total(served.values())):
                raise InputError(f"no LSE has load in {name}, so nobody can bear its requirement")
            for lse, mw in served.items():
                share = row.ucap_mw * mw / peak
                whole = self.obligation(name)
                obligation = None if whole is None else whole * mw / peak
                shares.append(Share(lse, name, mw, share, obligation))
                if work.shown:
                    part, section = (
                        f"{show(mw)} / {show(peak)}",
                        "5.11.1" if name == NYCA else "5.11.5",
                    )
                    work.step(
                        section, f"{lse}: {name} share", f"{show(row.ucap_mw)} MW × {part}", share
                    )
                    if obligation is not None:
                        formula = f"{show(whole or 0)} MW × {part}"
                        work.step("5.11.1", f"{lse}: {name} obligation", formula, obligation)
        return shares

    def _borne(
        self, loads: Mapping[Account, Fraction], location: str, work: Working
    ) -> dict[str, Fraction]:
        """Return each LSE's load in a location, scaled to what each district had there."""
        zones = self._zones[location]
        before, after = (
            sums((key.district, mw) for key, mw in each.items() if key.zone in zones)
            for each in (self.loads, loads)
        )
        borne: list[tuple[str, Fraction]] = []
        for district in before | after:
            had, has = before.get(district, ZERO), after.get(district, ZERO)
            accounts = {key: mw for key, mw in loads.items() if key.district == district}
            inside = [(key.lse, mw) for key, mw in accounts.items() if key.zone in zones]
            if had == has:
                borne += inside
                continue
            if not had and location in self.unlisted:  # The district's part is among that load.
                borne += [*inside, (UNLISTED, -has)]
                continue
            if not had:
                doubt = f"{district} had no load in {location}"
                work.gap("conflict", f"{doubt}, so its new load bears none of that requirement")
            elif not has:
                doubt = f"no load of {district} is left in {location}"
                work.gap("conflict", f"{doubt}, so all its LSEs bear its part of that requirement")
                inside, has = (
                    [(it.lse, mw) for it, mw in accounts.items()],
                    total(accounts.values()),
                )
            title = f"{district}: each load in {location} is scaled again by"
            work.step("5.11.1", title, f"{show(had)} MW before / {show(has)} MW", had / has)
            borne += [(lse, mw * had / has) for lse, mw in inside]
        return sums(borne)

    def _served(self, loads: Mapping[Account, Fraction], location: str) -> dict[str, Fraction]:
        return sums((key.lse, mw) for key, mw in loads.items() if key.zone in self._zones[location])


def _in_force(month: date, required: Sequence[MinimumUcap]) -> dict[str, MinimumUcap]:
    indexed(required, lambda it: (it.location, month_of(it.month)), "requirements")
    rows = sorted(required, key=lambda it: it.month)
    current: dict[str, MinimumUcap] = {}
    for row in rows:
        if period_start(month) <= row.month <= month:
            earlier = current.get(row.location, row)
            keeps_peak = row.peak_mw is None
            current[row.location] = replace(row, peak_mw=earlier.peak_mw) if keeps_peak else row
    expected = {NYCA} | {it.location for it in rows if it.month <= month}
    if missing := sorted(expected - current.keys()):
        raise InputError(
            f"no requirement for {', '.join(missing)} in {month_of(month)}: add a row from "
            f"{month_of(period_start(month))}, when its Capability Period began"
        )
    return current
