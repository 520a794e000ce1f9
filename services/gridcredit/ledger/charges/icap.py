"""26.4.2.3 and 26.4.3(iv): what is owed for UCAP, and each month's spot auction."""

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
from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.icap_spot import Place, SpotPrices, is_held, spot_requirement
from gridcredit.tariff.money import ZERO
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
    if auction is None:
        if today < month_start(month):
            work.gap("unpriced", f"no icap_spot_auction event has come for {month}")
        else:
            work.step("26.4.3(iv)", "the auction is over", f"{month} has begun", ZERO)
        return ZERO
    if not is_held(today, auction.day, auction.results_day or auction.day, rule, work):
        return ZERO
    monthly: dict[Place, Decimal] = {}
    for day, result in sorted(facts.all(IcapMonthlyPrices, month).items()):
        if day <= today:
            monthly |= result.prices
    prices = SpotPrices(
        {place: curve.reference_price for place, curve in auction.curves.items()},
        {place: curve.zero_crossing_percent for place, curve in auction.curves.items()},
        monthly,
    )
    return spot_requirement(position.deficiencies, position.shares, prices, rule, work)


CHARGES = (
    Charge(Component.UCAP, "owed for UCAP", {UcapPurchase: whole, UcapPayment: whole}, _ucap),
    Charge(Account.BIDDING_ICAP, "ICAP spot auction for", {IcapPosition: by("month")}, _spot),
)
