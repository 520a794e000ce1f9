"""The submission deadlines of the 2002 manual, in New York's time."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

from gridcredit.capacity.periods import year_start
from gridcredit.capacity.rules import Auction, Deadlines
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import NEW_YORK, add_months, month_of, period_start, season_of
from gridcredit.tariff.holidays import Holidays, add_business_days, first_business_day
from gridcredit.tariff.working import Working

_MONDAY = 0


class Deadline(NamedTuple):
    what: str
    when: date


class Window(NamedTuple):
    """When External Installed Capacity Rights may be requested, and a request sent again."""

    opens: datetime
    closes: datetime
    resubmit_by: datetime


def new_resource_results(day: date, rules: Deadlines) -> datetime:
    """Return when a new resource's results are due for an auction or a Certification Day."""
    back = 3 if day.weekday() == _MONDAY else rules.new_resource_days
    return datetime.combine(day - timedelta(days=back), rules.closes_at, NEW_YORK)


def rights_window(kind: Auction, auction: date, holidays: Holidays, rules: Deadlines) -> Window:
    """Return the first-come request period before an auction."""
    first = add_business_days(auction, -rules.rights_open_business_days[kind], holidays)
    last = add_business_days(auction, -rules.rights_close_business_days, holidays)
    closes = datetime.combine(last, rules.closes_at, NEW_YORK)
    opens = datetime.combine(first, rules.opens_at, NEW_YORK)
    return Window(opens, closes, closes + timedelta(hours=rules.resubmission_hours))


def deadlines(
    month: date,
    auctions: dict[Auction, date],
    certification: date | None,
    holidays: Holidays,
    rules: Deadlines,
    work: Working,
) -> list[Deadline]:
    """Return the deadlines that bear on supplying a month, earliest first."""
    if any(day and day >= month for day in (*auctions.values(), certification)):
        raise InputError(f"the auctions and certification for {month_of(month)} come before it")
    found: list[Deadline] = []

    def add(section: str, what: str, how: str, when: date) -> None:
        work.step(section, what, f"{how}: {when:%A} {when.isoformat()}")
        found.append(Deadline(what, when))

    for section, what, months, day in (
        ("Manual 4.9.1", "external operating data", -1, rules.operating_data_day),
        ("Manual 4.7", "supplier certification", -1, rules.supplier_certification_day),
        ("Manual K", "SCR meter data", 1, rules.meter_data_day),
    ):
        how = f"day {day} of the month {'before' if months < 0 else 'after'}"
        add(section, what, how, add_months(month, months).replace(day=day))

    ahead = f"{rules.new_resource_days} days before, or the Friday before a Monday"
    occasions = {f"{kind} auction": day for kind, day in auctions.items()}
    for name, held in (
        occasions | ({"certification": certification} if certification else {})
    ).items():
        add(
            "Manual 4.2.1",
            f"new resource's results, {name}",
            ahead,
            new_resource_results(held, rules),
        )
    for kind, held in auctions.items():
        letter = first_business_day(held.replace(day=1), holidays)
        add(
            "Manual 4.2.1",
            f"new resource's letter, {kind} auction",
            "its month's first business day",
            letter,
        )
        window, name = rights_window(kind, held, holidays, rules), f"{kind} external rights"
        days = rules.rights_qualification_days
        add(
            "Manual 4.9.1",
            f"{name}: qualify",
            f"{days} days before they open",
            window.opens.date() - timedelta(days),
        )
        before = "business days before the auction"
        add(
            "Manual 4.9.2",
            f"{name}: open",
            f"{rules.rights_open_business_days[kind]} {before}",
            window.opens,
        )
        add(
            "Manual 4.9.2",
            f"{name}: close",
            f"{rules.rights_close_business_days} {before}",
            window.closes,
        )
        add(
            "Manual 4.9.2",
            f"{name}: resubmit",
            f"{rules.resubmission_hours} hours later",
            window.resubmit_by,
        )

    season, (first, last) = season_of(month), rules.test_period[season_of(month)]
    begins = date(period_start(month).year, *first)
    ends = date(begins.year + 1 if last < first else begins.year, *last)
    how = f"{rules.test_results_days} days after the test period, {begins} to {ends}"
    add("Manual 4.2", f"{season} DMNC results", how, ends + timedelta(rules.test_results_days))
    factors = date(year_start(month).year, *rules.exchange_factor_by)
    add("5.11.6", "Locality Exchange Factors", "before the Capability Year", factors)
    return sorted(found, key=lambda it: it.when.isoformat())
