"""5.11.1, 5.11.3 and Manual 3.5: customers who switch LSE, arrive or leave."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from gridcredit.capacity.amounts import ZERO, Quantity, Zone, indexed, sums
from gridcredit.capacity.rules import RulesOn
from gridcredit.capacity.shares import Account, Market, Share
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, month_of
from gridcredit.tariff.working import Working, show


@dataclass(frozen=True)
class Shift:
    """A report of load that moves on `day`. A new customer has no loser, a departing one no gainer.

    `notified` is when the ISO told the LSEs. A later report under the same `shift` corrects it.
    """

    shift: str
    notified: date
    day: date
    district: str
    zone: Zone
    peak_mw: Quantity
    losing_lse: str | None
    gaining_lse: str | None
    winter_peak_mw: Quantity | None = None

    def __post_init__(self) -> None:
        if self.losing_lse == self.gaining_lse:
            raise InputError(f"{self.shift} needs a losing_lse, a different gaining_lse, or both")
        if self.day >= add_months(self.notified, 1):
            raise InputError(
                f"{self.shift}: a report reaches only to the end of its own month; give it a "
                f"notified day in {month_of(self.day)}"
            )

    @property
    def scales(self) -> bool:
        """Whether load enters or leaves the district, whose LSEs must then be scaled."""
        return None in (self.losing_lse, self.gaining_lse)


def in_order(shifts: Iterable[Shift]) -> list[Shift]:
    """Return reports in the order in which they apply."""
    reports = indexed(shifts, lambda it: (it.shift, it.notified), "reports").values()
    return sorted(reports, key=lambda it: (it.notified, it.day, it.shift))


def takes_effect(
    shift: Shift, auctions: Mapping[date, date], rules_on: RulesOn, work: Working
) -> date:
    """Return the first month that reflects a report. `auctions` dates each month's auction."""
    month = add_months(shift.notified, 1)
    if not (rules_on(shift.notified).load_shifting.waits_for_auction or shift.losing_lse is None):
        return month
    if month not in auctions:
        doubt = f"the prices give no auction day for {month_of(month)}"
        work.gap("incomplete", f"{doubt}, so it is taken to follow the notices")
    return add_months(month, 1) if auctions.get(month, month) < shift.notified else month


def shifted(
    market: Market, shifts: Iterable[Shift], work: Working | None = None
) -> dict[Account, Fraction]:
    """Return the loads after shifts, scaled so that each district's total is what it was."""
    loads, before = dict(market.loads), _districts(market.loads)
    for each in shifts:
        if each.district not in before:
            raise InputError(f"{each.shift}: no LSE has load in the district {each.district}")
        mw = market.seasonal(each.shift, each.peak_mw, each.winter_peak_mw)
        for lse, change in ((each.losing_lse, -mw), (each.gaining_lse, mw)):
            if lse is not None:
                account = Account(lse, each.district, each.zone)
                loads[account] = loads.get(account, ZERO) + change
    for (lse, district, zone), mw in loads.items():
        if mw < 0:
            raise InputError(
                f"{lse} loses {show(-mw)} MW more than it has in {district}, zone {zone}"
            )
    for district, mw in _districts(loads).items():
        if mw != before[district]:
            if not mw:
                raise InputError(f"no load is left in {district} to bear its requirement")
            scale = before[district] / mw
            if work:
                formula = f"{show(before[district])} MW before / {show(mw)} MW after the shifts"
                work.step("5.11.1", f"{district}: each load is scaled by", formula, scale)
            loads |= {key: it * scale for key, it in loads.items() if key.district == district}
    return loads


def shares_after(
    market: Market,
    shifts: Sequence[Shift],
    auctions: Mapping[date, date],
    rules_on: RulesOn,
    work: Working,
) -> list[Share]:
    """Return the shares of the market's month, with the shifts that have taken effect by then."""
    latest: dict[str, Shift] = {}
    for each in in_order(shifts):
        month = takes_effect(each, auctions, rules_on, work)
        counts = "counts" if month <= market.month else "does not count yet"
        work.step("5.11.3", f"{each.shift} of {each.notified}", f"{counts}: from {month_of(month)}")
        if month <= market.month:
            latest[each.shift] = each
    note_doubts(market, latest.values(), work)
    return market.shares(shifted(market, latest.values(), work), work)


def note_doubts(market: Market, shifts: Iterable[Shift], work: Working) -> None:
    """Warn of an LSE that may be misspelt, and of a district that may be only partly listed."""
    market.note_gaps(work)
    lses = {account.lse for account in market.loads}
    for each in shifts:
        if each.gaining_lse is not None and each.gaining_lse not in lses:
            work.gap("incomplete", f"{each.gaining_lse} is not in the loads, so it starts from 0")
        if market.unlisted and each.scales:
            work.gap("incomplete", f"{each.district} is scaled as if all its LSEs were listed")


def _districts(loads: Mapping[Account, Fraction]) -> dict[str, Fraction]:
    return sums((account.district, mw) for account, mw in loads.items())
