"""26.4.2.4: each TCC's part of the award calculation and of the mark-to-market."""

from datetime import date
from decimal import Decimal
from itertools import product

from gridcredit.events.tcc_results import CongestionPrices, TccPrice, TccRound
from gridcredit.events.tccs import (
    CongestionPayment,
    CongestionRent,
    GrandfatheredTcc,
    TccAward,
    TccPayment,
)
from gridcredit.ledger.accounts import Account
from gridcredit.ledger.charge import Charge, Facts, by, whole
from gridcredit.tariff.calendar import month_start
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.tcc_award import award_requirement
from gridcredit.tariff.tcc_mark import (
    longest_outstanding,
    projected_rents,
    remaining_days,
    rents_owed,
)
from gridcredit.tariff.tcc_terms import MONTHS, ClearingPrice, Tcc, Term, term_end, term_name
from gridcredit.tariff.working import Amount, Working, show


def _rounds(term: Term, facts: Facts, today: date) -> list[TccRound]:
    return [each for each in facts.all(TccRound, term).values() if each.day <= today]


class _Auctions:
    """Reads only what a stage asks for, so that no other result reprices the TCC."""

    def __init__(self, award: TccAward, facts: Facts, today: date) -> None:
        self._path, self._facts, self._today = (award.poi, award.pow), facts, today

    def is_complete(self, term: Term, auction: str) -> bool:
        return auction in self._finals(term)

    def latest(self, term: Term) -> str | None:
        finals = self._finals(term)
        return max(finals, key=lambda auction: (finals[auction].day, auction), default=None)

    def final_price(self, term: Term, auction: str) -> ClearingPrice | None:
        final = self._finals(term).get(auction)
        if final is None:
            return None
        paths = product(*map(self._facts.places().spellings, self._path))
        stated = [self._facts.all(TccPrice, (auction, term, final.round, *path)) for path in paths]
        best = next((it[proxy] for it in stated for proxy in (False, True) if proxy in it), None)
        return ClearingPrice(best.price, best.proxy) if best else None

    def _finals(self, term: Term) -> dict[str, TccRound]:
        rounds = sorted(_rounds(term, self._facts, self._today), key=lambda each: each.round)
        return {each.auction_month: each for each in rounds if each.final}


def _award(name: str, facts: Facts, work: Working) -> Amount:
    award = facts.one(TccAward, name)
    if award is None:
        work.gap("incomplete", f"{name} has a payment but no tcc_award")
    if award is None or not award.mw:
        return ZERO
    today = facts.today() or date.min  # With no date, nothing has happened since the award.
    payments = facts.all(TccPayment, name)
    tcc = Tcc(
        award.term,
        award.first_month,
        award.auction_month or award.first_month,
        award.zones,
        award.mw,
        award.price,
        fixed=award.fixed_price,
        sold=award.side == "sale",
        paid={year: each.day for year, each in payments.items() if not each.outstanding},
    )
    return award_requirement(
        tcc,
        _Auctions(award, facts, today),
        lambda term: facts.rule(lambda rules: rules.tcc_formula(term)),
        today,
        work,
    )


def _mark(name: str, facts: Facts, work: Working) -> Amount:
    award = facts.one(TccAward, name)
    if award is None or not award.mw or (today := facts.today()) is None:
        return ZERO
    first = award.first_month
    days = remaining_days(month_start(first), term_end(first, award.term), today)
    mw = -award.mw if award.side == "sale" else award.mw
    return _projected(award, mw, days, today, facts, work)


def _grandfathered(name: str, facts: Facts, work: Working) -> Amount:
    tcc = facts.one(GrandfatheredTcc, name)
    if tcc is None or not tcc.mw or (today := facts.today()) is None:
        return ZERO
    if tcc.last_day is not None and today > tcc.last_day:
        work.step("26.4.2.4.2", "expired", f"its last day was {tcc.last_day}", ZERO)
        return ZERO
    sold = [(term, each.auction_month) for term in MONTHS for each in _rounds(term, facts, today)]
    longest = longest_outstanding(sold, today)
    if longest is None:
        work.gap("unpriced", "no tcc_round names a TCC that is outstanding, which RD needs")
        return ZERO
    term, first = longest
    work.step("26.4.2.4.2", "RD", f"that of the {term_name(term)} TCCs that begin in {first}")
    days = remaining_days(month_start(first), term_end(first, term), today)
    return _projected(tcc, tcc.mw, days, today, facts, work)


def _projected(
    tcc: TccAward | GrandfatheredTcc,
    mw: Decimal,
    days: int,
    today: date,
    facts: Facts,
    work: Working,
) -> Amount:
    ends = [facts.places().spellings(point) for point in (tcc.poi, tcc.pow)]

    def rent_on(day: date) -> Decimal | None:
        prices = facts.one(CongestionPrices, day)
        if prices is None:
            return None
        points = prices.points
        poi, pow = (next((points[name] for name in end if name in points), None) for end in ends)
        return None if poi is None or pow is None else poi - pow

    rule = facts.rule(lambda rules: rules.tcc_mark_to_market)
    return projected_rents(mw, rent_on, days, today, rule, work)


def _rents(_: str, facts: Facts, work: Working) -> Amount:
    return rents_owed(facts.total(CongestionRent), facts.total(CongestionPayment), work)


def _floor(_: str, facts: Facts, work: Working) -> Amount:
    floor = facts.rule(lambda rules: rules.tcc.floor)
    formula = f"{show(floor)} by the rule set"
    work.step("26.4.2.4", "the least that the component can be", formula, floor)
    return floor


CHARGES = (
    Charge(
        Account.TCC_AWARD, "TCC award", dict.fromkeys((TccAward, TccPayment), by("tcc")), _award
    ),
    Charge(Account.TCC_MARK, "TCC mark-to-market", {TccAward: by("tcc")}, _mark),
    Charge(Account.TCC_MARK, "Grandfathered TCC", {GrandfatheredTcc: by("tcc")}, _grandfathered),
    Charge(
        Account.TCC_MARK,
        "owed for Congestion Rents",
        {CongestionRent: whole, CongestionPayment: whole},
        _rents,
    ),
    Charge(Account.TCC_FLOOR, "TCC floor", {TccAward: whole, GrandfatheredTcc: whole}, _floor),
)
