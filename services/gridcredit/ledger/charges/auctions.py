"""26.4.3(i) to (iii): what is bid or authorized for auctions that are not over."""

from gridcredit.events.auctions import (
    AuctionClosed,
    EtaConversion,
    IcapAuthorization,
    TccAuthorization,
    TccBid,
    _conversions_that_count,
)
from gridcredit.ledger.accounts import Account
from gridcredit.ledger.charge import Charge, Facts, by
from gridcredit.ledger.facts import total
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.tcc_bidding import Order, tcc_bidding_requirement
from gridcredit.tariff.working import Amount, Working, show


def _is_over(market: str, auction: str, facts: Facts, work: Working) -> bool:
    closed = facts.one(AuctionClosed, (market, auction))
    if closed is None or (today := facts.today()) is None or today <= closed.day:
        return False
    work.step("26.4.3", "the auction is over", f"it closed on {closed.day}", ZERO)
    return True


def _tcc_bids(auction: str, facts: Facts, work: Working) -> Amount:
    if _is_over("tcc", auction, facts, work):
        return ZERO
    orders = [
        Order(name, bid.term, bid.side == "sale", bid.mw, bid.price)
        for name, bid in sorted(facts.all(TccBid, auction).items())
    ]
    authorized = facts.total(TccAuthorization, auction)
    rule = facts.rule(lambda rules: rules.tcc_bidding)
    return tcc_bidding_requirement(orders, authorized, rule, work)


def _eta_conversions(auction: str, facts: Facts, work: Working) -> Amount:
    if _is_over("tcc", auction, facts, work):
        return ZERO
    conversions = _conversions_that_count(facts.all(EtaConversion, auction))
    for name, each in sorted(conversions.items()):
        formula = f"{show(each.amount)} as stated"
        work.step("26.4.3(ii)", f"{name}: Historic Fixed Price TCCs", formula, each.amount)
    return total(conversions.values())


def _icap_authorization(auction: str, facts: Facts, work: Working) -> Amount:
    asked = facts.one(IcapAuthorization, auction)
    if asked is None or _is_over("icap", auction, facts, work):
        return ZERO
    formula = f"{show(asked.amount)} as requested"
    work.step("26.4.3(iii)", "bidding authorization", formula, asked.amount)
    return asked.amount


CHARGES = (
    Charge(
        Account.BIDDING_TCC,
        "TCC bids for",
        dict.fromkeys((TccAuthorization, TccBid), by("auction")),
        _tcc_bids,
        stepwise=True,
    ),
    Charge(
        Account.BIDDING_TCC, "ETA conversions for", {EtaConversion: by("auction")}, _eta_conversions
    ),
    Charge(
        Account.BIDDING_ICAP,
        "ICAP authorization for",
        {IcapAuthorization: by("auction")},
        _icap_authorization,
    ),
)
