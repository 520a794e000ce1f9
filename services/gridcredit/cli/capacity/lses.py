"""What each LSE owes."""

from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from gridcredit.capacity import purchases
from gridcredit.capacity.amounts import sums
from gridcredit.capacity.deficiency import CertifiedUcap, deficiencies
from gridcredit.capacity.districts import DistrictTotal
from gridcredit.capacity.localities import zones_of
from gridcredit.capacity.prices import Price, auction_days, days_left, prorated
from gridcredit.capacity.rules import RulesOn
from gridcredit.capacity.shares import UNLISTED, Load, Market, MinimumUcap, Share
from gridcredit.capacity.shift_payments import payments
from gridcredit.capacity.shifting import Shift, shares_after
from gridcredit.cli.capacity import emit
from gridcredit.cli.capacity.options import capacity_rules_option, month_option
from gridcredit.cli.capacity.output import Result, shown
from gridcredit.cli.capacity.parties import lse_option, only
from gridcredit.cli.capacity.rows import table_option
from gridcredit.cli.capacity.values import DAY, MW, PRICE
from gridcredit.tariff.calendar import month_of
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working, show

_loads = table_option("--loads", Load, "Each LSE's load before any of the shifts.")
_requirements = table_option("--requirements", MinimumUcap, "The requirements to share.")
_districts = table_option(
    "--districts", DistrictTotal, "Totals of districts that list only some LSEs.", required=False
)
_any_shifts = table_option("--shifts", Shift, "Load shifts.", required=False, may_be_empty=True)
_auction_days = table_option("--prices", Price, "Read for its auction days.", required=False)


def _shares_of(
    work: Working,
    month: date,
    rules_on: RulesOn,
    loads: list[Load],
    requirements: list[MinimumUcap],
    shifts: list[Shift],
    prices: list[Price],
    districts: list[DistrictTotal],
) -> list[Share]:
    market = Market(month, loads, requirements, rules_on(month), districts)
    for each in loads:
        if each.scr_mw:
            place = f"{each.lse}: {each.district}, zone {each.zone}"
            work.step("Manual 4.12.3", place, "Special Case Resources, added back", each.scr_mw)
    return shares_after(market, shifts, auction_days(prices), rules_on, work)


@shown("shares")
@month_option
@_loads
@_requirements
@_any_shifts
@_auction_days
@_districts
@lse_option
@capacity_rules_option
def _shares(work: Working, wanted: tuple[str, ...], **market: Any) -> Result:
    """Each LSE's shares and obligations, after load shifts."""
    return {"shares": only(wanted, _shares_of(work, **market), "lse", work)}


@shown("deficiencies")
@month_option
@_loads
@_requirements
@table_option("--certified", CertifiedUcap, "The UCAP certified for the month.", may_be_empty=True)
@_any_shifts
@_auction_days
@_districts
@lse_option
@emit.events_option
@capacity_rules_option
def _deficiencies(
    work: Working,
    month: date,
    certified: list[CertifiedUcap],
    events: Path | None,
    rules_on: RulesOn,
    wanted: tuple[str, ...],
    **market: Any,
) -> Result:
    """What each LSE lacks after certification."""
    shares = _shares_of(work, month, rules_on, **market)
    rows = deficiencies(shares, certified, rules_on(month).localities, work)
    rows = only(wanted, rows, "lse", work, [UNLISTED])
    emit.write_events(events, emit.positions(month, rows))
    return {"deficiencies": rows}


@shown("shifts")
@_loads
@_requirements
@table_option("--shifts", Shift, "Load shifts, and their corrections.")
@table_option("--prices", Price, "The prices of the months that they touch.")
@_districts
@lse_option
@emit.events_option
@capacity_rules_option
def _shifts(
    work: Working,
    loads: list[Load],
    requirements: list[MinimumUcap],
    shifts: list[Shift],
    prices: list[Price],
    districts: list[DistrictTotal],
    wanted: tuple[str, ...],
    events: Path | None,
    rules_on: RulesOn,
) -> Result:
    """What LSEs pay one another for load shifts."""
    rows = payments(loads, requirements, shifts, prices, rules_on, work, districts)
    ours = {each.lse for each in loads} | {it.gaining_lse for it in shifts if it.gaining_lse}
    rows = only(wanted, rows, "lse", work, ours)
    facts = (
        emit.purchase(
            it.lse, f"load shift {it.shift} of {it.notified}", it.first_month, it.amount_cents
        )
        for it in rows
        if it.lse in ours
    )
    emit.write_events(events, facts)
    totals = sums((row.lse, Fraction(row.amount_cents)) for row in rows)
    net = [{"lse": lse, "amount_cents": int(cents)} for lse, cents in sorted(totals.items())]
    return {"payments": rows, "totals": net}


@shown("prorate")
@click.option("--mw", type=MW, required=True, help="The UCAP that moves.")
@click.option("--day", type=DAY, required=True, help="The first day with the gaining LSE.")
@click.option("--price", type=PRICE, required=True, help="The month's clearing price.")
@click.option("--rebate", type=PRICE, default="0", help="The losing LSE's rebate, per kW-month.")
def _prorate(work: Working, mw: Fraction, day: date, price: Fraction, rebate: Fraction) -> Result:
    """One load shift's payment, to the end of its month."""
    if rebate > price:
        raise click.UsageError("--rebate is over --price; both are in $/kW-month")
    work.step("5.11.3", "price", f"{show(price)} − rebate {show(rebate)}", price - rebate)
    dollars = prorated("payment", mw, price - rebate, day, work)
    return {"days": days_left(day), "amount_cents": to_cents(dollars)}


@shown("purchases")
@table_option("--awards", purchases.Purchase, "UCAP bought in the ISO's auctions.")
@lse_option
@emit.events_option
@capacity_rules_option
def _purchases(
    work: Working,
    awards: list[purchases.Purchase],
    wanted: tuple[str, ...],
    events: Path | None,
    rules_on: RulesOn,
) -> Result:
    """What auction awards cost."""
    for each in awards:
        zones_of(each.location, rules_on(each.month).localities)
    rows = only(wanted, purchases.costs(awards, work), "lse", work)
    facts = (
        emit.purchase(it.lse, f"{it.auction} for {month_of(it.month)}", it.month, it.amount_cents)
        for it in rows
    )
    emit.write_events(events, facts)
    return {"purchases": rows}


COMMANDS = (_shares, _shifts, _prorate, _deficiencies, _purchases)
