"""5.11.1, 5.11.3 and Manual 3.5: customers who switch LSE, arrive or leave."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

from gridcredit.capacity.amounts import ZERO, Quantity, Zone, indexed, sums
from gridcredit.capacity.localities import NYCA
from gridcredit.capacity.periods import first_month
from gridcredit.capacity.rules import RulesOn
from gridcredit.capacity.shares import UNLISTED, Account, Market, Share
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, month_of
from gridcredit.tariff.working import Working, show

_AS_IF_WHOLE = "is scaled as if all its LSEs were listed"


@dataclass(frozen=True)
class Shift:
    """A report of load that moves on `day`. A new customer has no loser, a departing one no gainer.

    `notified` is when the ISO told the LSEs. A later report under the same `shift` corrects it.
    From January on, a report may reach ahead to the end of April (Manual 3.5.1).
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
        if self.day >= max(add_months(self.notified, 1), first_month(self.notified.year)):
            raise InputError(
                f"{self.shift}: a report reaches only to the end of its own month, or before "
                f"May to the end of April; give it a notified day in {month_of(self.day)}"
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
    month = add_months(max(shift.notified, shift.day), 1)
    if month == first_month(month.year) and shift.notified <= add_months(month, -1):
        known = f"known by April 1, so it is in the final requirement from {month_of(month)}"
        work.step("Manual 3.5.1", f"{shift.shift} of {shift.notified}", known)
        return month
    if not (rules_on(shift.notified).load_shifting.waits_for_auction or shift.losing_lse is None):
        return month
    if month not in auctions:
        doubt = f"the prices give no auction day for {month_of(month)}"
        work.gap("incomplete", f"{doubt}, so it is taken to follow the notices")
    return add_months(month, 1) if auctions.get(month, month) < shift.notified else month


def shifted(
    market: Market, shifts: Iterable[Shift], work: Working | None = None
) -> dict[Account, Fraction]:
    """Return the loads after shifts, scaled so that each district's total is what it was.

    Where a district's total is unknown, the unlisted LSEs take up what comes or goes. An LSE that
    is not listed may end below 0: it had that much of their load.
    """
    loads, before = dict(market.loads), _districts(market.loads)
    for each in shifts:
        if each.district not in before:
            fix = "; give its total load in --districts" if market.unlisted else ""
            raise InputError(f"{each.shift}: no LSE has load in the district {each.district}{fix}")
        other = UNLISTED if _lacks_total(market, each.district) else None
        mw = market.seasonal(each.shift, each.peak_mw, each.winter_peak_mw)
        for lse, change in ((each.losing_lse or other, -mw), (each.gaining_lse or other, mw)):
            if lse is not None:
                account = Account(lse, each.district, each.zone)
                loads[account] = loads.get(account, ZERO) + change
    _check_losses(market, loads)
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
    note_manual(latest.values(), work)
    loads = sums(
        (account._replace(lse=UNLISTED) if mw < 0 else account, mw)
        for account, mw in shifted(market, latest.values(), work).items()
    )
    return market.shares(loads, work)


def note_manual(shifts: Iterable[Shift], work: Working) -> None:
    """Cite the manual for each new customer: the tariff speaks only of those that leave."""
    for each in shifts:
        if each.losing_lse is None:
            rule = f"a new customer, which leaves the total of {each.district} as it was"
            work.step("Manual 3.5.2", f"{each.shift} of {each.notified}", rule)


def note_doubts(market: Market, shifts: Iterable[Shift], work: Working) -> None:
    """Warn of an LSE that may be misspelt, and of a district whose total is needed."""
    market.note_gaps(work)
    for each in shifts:
        name, partial = each.district, market.is_partial(each.district)
        if each.gaining_lse is not None and each.gaining_lse not in market.listed:
            work.gap("incomplete", f"{each.gaining_lse} is not in the loads, so it starts from 0")
        if partial and each.losing_lse is not None and each.losing_lse not in market.listed:
            doubt = f"{each.losing_lse} is not in the loads"
            work.gap("incomplete", f"{doubt}, so it is taken for one of the unlisted LSEs")
        if not (partial and each.scales):
            continue
        if name not in market.totalled:
            done = "is not scaled" if _lacks_total(market, name) else _AS_IF_WHOLE
            work.gap("incomplete", f"{name} {done}; give its total load in --districts")
        elif name in market.unzoned and len(market.required) > 1:
            doubt = f"{name}'s unlisted load is taken to lie in the zones of its listed load"
            work.gap("incomplete", f"{doubt}; for exact shares of Localities, give it by zone")


def _lacks_total(market: Market, district: str) -> bool:
    """Tell a district of which only one LSE's own load is known."""
    lses = {account.lse for account in market.loads if account.district == district}
    return bool(market.unlisted) and district not in market.totalled and len(lses) == 1


def _check_losses(market: Market, loads: Mapping[Account, Fraction]) -> None:
    """No LSE may lose more than it has. The unlisted ones have what the totals leave them."""
    unlisted = sums((it.district, mw) for it, mw in loads.items() if it.lse not in market.listed)
    for (lse, district, zone), mw in loads.items():
        if mw < 0 and (lse in market.listed or not market.is_partial(district)):
            raise InputError(
                f"{lse} loses {show(-mw)} MW more than it has in {district}, zone {zone}"
            )
    for district, mw in unlisted.items():
        if mw + (ZERO if district in market.totalled else market.unlisted.get(NYCA, ZERO)) < 0:
            raise InputError(f"the unlisted LSEs lose more than they have in {district}")


def _districts(loads: Mapping[Account, Fraction]) -> dict[str, Fraction]:
    return sums((account.district, mw) for account, mw in loads.items())
