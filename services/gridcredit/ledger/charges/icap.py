"""26.4.2.3 and 26.4.3(iv): what is owed for UCAP, and each month's spot auction."""

from datetime import date, timedelta
from decimal import Decimal

from gridcredit.events.icap import (
    IcapMonthlyPrices,
    IcapPosition,
    IcapSpotAuction,
    UcapPayment,
    UcapPurchase,
)
from gridcredit.ledger.accounts import Account
from gridcredit.ledger.charge import Charge, Facts, by, whole
from gridcredit.ledger.facts import total
from gridcredit.tariff.calendar import month_of, month_start
from gridcredit.tariff.icap_spot import IcapSpotRules, Place, SpotPrices, is_held, spot_requirement
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import months_through, shift
from gridcredit.tariff.requirement import Component
from gridcredit.tariff.ucap import ucap_component
from gridcredit.tariff.working import Amount, Working


def _ucap(_: str, facts: Facts, work: Working) -> Amount:
    # Only an explanation tells the billed from the unbilled.
    purchases = facts.all(UcapPurchase).values() if work.shown else ()
    billed = total(each for each in purchases if each.billed)
    unbilled = facts.total(UcapPurchase) - billed
    return ucap_component(billed, unbilled, facts.total(UcapPayment), work)


def _spot(month: str, facts: Facts, work: Working) -> Amount:
    position, today = facts.one(IcapPosition, month), facts.today()
    if position is None or today is None:
        return ZERO
    auction, rule = facts.one(IcapSpotAuction, month), facts.rule(lambda rules: rules.icap_spot)
    has_mw = any(position.shares.values()) or any(position.deficiencies.values())
    if has_mw:
        _expect_next_position(month, today, rule, facts, work)
    if auction is None:
        if today < month_start(month):
            work.gap("unpriced", f"no icap_spot_auction event has come for {month}")
        else:
            work.step("26.4.3(iv)", "the auction is over", f"{month} has begun", ZERO)
        return ZERO
    if not _is_held(auction, today, rule, work):
        if today > auction.day and any(position.deficiencies.values()):
            _expect_purchase(month, today, facts, work)
        return ZERO
    results = facts.all(IcapMonthlyPrices, month)
    days = sorted(day for day in results if day <= today)
    monthly: dict[Place, Decimal] = {}
    for day in days:
        monthly |= results[day].prices
    if has_mw and days and (auction.day - days[-1]).days > rule.monthly_auction_days:
        work.gap("unpriced", f"no Monthly Auction has priced {month} since {days[-1]}")
    prices = SpotPrices(
        {place: curve.reference_price for place, curve in auction.curves.items()},
        {place: curve.zero_crossing_percent for place, curve in auction.curves.items()},
        monthly,
    )
    return spot_requirement(position.deficiencies, position.shares, prices, rule, work)


def _is_held(auction: IcapSpotAuction, today: date, rule: IcapSpotRules, work: Working) -> bool:
    return is_held(today, auction.day, auction.results_day or auction.day, rule, work)


def _expect_next_position(
    month: str, today: date, rule: IcapSpotRules, facts: Facts, work: Working
) -> None:
    """A customer's latest position shows that it has one in the auction that now needs credit."""
    soon = month_of(today + timedelta(days=rule.days_before))
    for later in months_through(shift(month, 1), shift(soon, 1)):
        if facts.peek(IcapPosition, later):
            return
        if auction := facts.peek(IcapSpotAuction, later).get(None):
            is_due = _is_held(auction, today, rule, Working())
        else:
            is_due = month_of(today) < later <= soon  # An auction comes before its month.
        if is_due:
            work.gap("incomplete", f"no icap_position has come for {later}")


def _expect_purchase(month: str, today: date, facts: Facts, work: Working) -> None:
    """The auction buys a deficiency, and its cost then belongs in the UCAP Component."""
    if any(each.month == month for each in facts.peek(UcapPurchase).values()):
        return
    if today >= month_start(month):
        work.gap("incomplete", f"{month} had a deficiency, and no ucap_purchase has come for it")
    else:
        work.note("The auction is over, and no ucap_purchase has yet given what it cost.")


CHARGES = (
    Charge(Component.UCAP, "owed for UCAP", {UcapPurchase: whole, UcapPayment: whole}, _ucap),
    Charge(Account.BIDDING_ICAP, "ICAP spot auction for", {IcapPosition: by("month")}, _spot),
)
