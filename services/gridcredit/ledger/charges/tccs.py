"""26.4.2.4: each TCC's part of the award calculation and of the mark-to-market."""

from collections.abc import Callable, Collection
from datetime import date
from decimal import Decimal
from fractions import Fraction

from gridcredit.events.tcc_results import CongestionPrices
from gridcredit.events.tccs import (
    CongestionPayment,
    CongestionRent,
    GrandfatheredTcc,
    TccAward,
    TccPayment,
)
from gridcredit.ledger.accounts import Account
from gridcredit.ledger.charge import Charge, Facts, by, whole
from gridcredit.ledger.charges.tcc_auctions import PathAuctions, completed_rounds
from gridcredit.ledger.charges.tcc_points import PathPoints
from gridcredit.tariff.calendar import month_of, month_start
from gridcredit.tariff.money import ZERO
from gridcredit.tariff.periods import months_from
from gridcredit.tariff.tcc_award import award_requirement
from gridcredit.tariff.tcc_mark import (
    expect_longest,
    expect_rents,
    longest_outstanding,
    projected_rents,
    remaining_days,
    rents_owed,
)
from gridcredit.tariff.tcc_terms import MONTHS, Tcc, term_end, term_name
from gridcredit.tariff.working import Amount, Working, show


def _award(name: str, facts: Facts, work: Working) -> Amount:
    award = facts.one(TccAward, name)
    if award is None:
        work.gap("incomplete", f"{name} has a payment but no tcc_award")
    if award is None or not award.mw:
        return ZERO
    today = facts.today() or date.min  # With no date, nothing has happened since the award.
    payments = facts.all(TccPayment, name)
    points = PathPoints(award, facts)
    tcc = Tcc(
        award.term,
        award.first_month,
        award.auction_month or award.first_month,
        points.zones(work if today <= _life(award)[1] else Working()),
        award.mw,
        award.price,
        fixed=award.fixed_price,
        sold=award.side == "sale",
        paid={year: each.day for year, each in payments.items() if not each.outstanding},
    )
    if tcc.sold and work.shown:
        _note_unmatched_sale(award, today, facts, work)
    amount = award_requirement(
        tcc,
        PathAuctions(award, points, facts, today, work),
        lambda term: facts.rule(lambda rules: rules.tcc_formula(term)),
        today,
        work,
    )
    points.cite()
    return amount


def _life(tcc: TccAward | GrandfatheredTcc) -> tuple[date, date]:
    last = term_end(tcc.first_month, tcc.term) if isinstance(tcc, TccAward) else tcc.last_day
    return month_start(tcc.first_month), last or date.max


def _mw_held(tcc: TccAward | GrandfatheredTcc) -> Decimal:
    return -tcc.mw if isinstance(tcc, TccAward) and tcc.side == "sale" else tcc.mw


def _note_unmatched_sale(sale: TccAward, today: date, facts: Facts, work: Working) -> None:
    tccs: list[TccAward | GrandfatheredTcc] = [*facts.for_notes(TccAward)]
    tccs += facts.for_notes(GrandfatheredTcc)
    on_path = [
        (_mw_held(it), *_life(it)) for it in tccs if (it.poi, it.pow) == (sale.poi, sale.pow)
    ]
    for month in months_from(sale.first_month, MONTHS[sale.term]):
        held = sum(mw for mw, first, last in on_path if first <= month_start(month) <= last)
        if held < 0 and month >= month_of(today):
            work.note(
                f"For {month} the customer has sold {show(-held)} MW more than it holds on this "
                "path. The sale is subtracted all the same, as the tariff is written. The "
                "tcc_award of a purchase may be missing."
            )
            return


def _mark(name: str, facts: Facts, work: Working) -> Amount:
    award = facts.one(TccAward, name)
    if award is None or not award.mw or (today := facts.today()) is None:
        return ZERO
    return _projected(award, remaining_days(*_life(award), today), today, facts, work)


def _grandfathered(name: str, facts: Facts, work: Working) -> Amount:
    tcc = facts.one(GrandfatheredTcc, name)
    if tcc is None or not tcc.mw or (today := facts.today()) is None:
        return ZERO
    if tcc.last_day is not None and today > tcc.last_day:
        _expect_rents(tcc, today, facts, work)
        work.step("26.4.2.4.2", "expired", f"its last day was {tcc.last_day}", ZERO)
        return ZERO
    rounds = (each for term in MONTHS for each in completed_rounds(term, facts, today))
    longest = longest_outstanding(((each.term, each.auction_month) for each in rounds), today)
    if longest is None:
        work.gap("unpriced", "no tcc_round names a TCC that is outstanding, which RD needs")
        return ZERO
    term, first = longest
    expect_longest(term, first, today, facts.rule(lambda rules: rules.tcc_mark_to_market), work)
    work.step("26.4.2.4.2", "RD", f"that of the {term_name(term)} TCCs that begin in {first}")
    days = remaining_days(month_start(first), term_end(first, term), today)
    return _projected(tcc, days, today, facts, work)


def _projected(
    tcc: TccAward | GrandfatheredTcc, days: int, today: date, facts: Facts, work: Working
) -> Amount:
    rule, held = facts.rule(lambda rules: rules.tcc_mark_to_market), facts.held_rents
    today = min(today, held.last) if held else today
    if held is None or work.shown:
        _expect_rents(tcc, today, facts, work)
        return projected_rents(_mw_held(tcc), _rent_on(tcc, facts), days, today, rule, work)
    if (key := (tcc.poi, tcc.pow, today, rule.days)) not in held.daily:
        rent_on = _rent_on(tcc, facts)
        held.daily[key] = projected_rents(Decimal(1), rent_on, 1, today, rule, Working())
    return held.daily[key] * Fraction(_mw_held(tcc) * days)


def _rent_on(tcc: TccAward | GrandfatheredTcc, facts: Facts) -> Callable[[date], Decimal | None]:
    ends = [facts.places().spellings(point) for point in (tcc.poi, tcc.pow)]

    def rent_on(day: date) -> Decimal | None:
        stated = facts.all(CongestionPrices, day).values()
        poi, pow = (_congestion_at(end, stated) for end in ends)
        return None if poi is None or pow is None else poi - pow

    return rent_on


def _congestion_at(names: tuple[str, ...], stated: Collection[CongestionPrices]) -> Decimal | None:
    """Return a point's figure under the first spelling that has one, from its latest event."""
    for name in names:
        found = [(it.time, it.id, it.points[name]) for it in stated if name in it.points]
        if found:
            return max(found)[2]
    return None


def _expect_rents(
    tcc: TccAward | GrandfatheredTcc, today: date, facts: Facts, work: Working
) -> None:
    rule = facts.rule(lambda rules: rules.tcc_mark_to_market)
    expect_rents(facts.days(CongestionRent), _life(tcc), today, rule, work)


def _rents(_: str, facts: Facts, work: Working) -> Amount:
    return rents_owed(facts.total(CongestionRent), facts.total(CongestionPayment), work)


def _floor(_: str, facts: Facts, work: Working) -> Amount:
    floor = facts.rule(lambda rules: rules.tcc.floor)
    formula = f"{show(floor)} by the rule set"
    work.step("26.4.2.4", "the least that the component can be", formula, floor)
    return floor


CHARGES = (
    Charge(
        Account.TCC_AWARD,
        "TCC award",
        dict.fromkeys((TccAward, TccPayment), by("tcc")),
        _award,
        stepwise=True,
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
