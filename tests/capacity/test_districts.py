"""Shifts stay in their district, an LSE needs only totals, and switches can be scheduled."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from hypothesis import given, settings

from gridcredit.capacity.deficiency import CertifiedUcap, deficiencies
from gridcredit.capacity.districts import DistrictTotal
from gridcredit.capacity.prices import Price
from gridcredit.capacity.shares import Load, Market, MinimumUcap
from gridcredit.capacity.shift_payments import payments
from gridcredit.capacity.shifting import Shift, shares_after
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months
from gridcredit.tariff.working import Working
from tests.capacity.support import JULY, RULES, RULES_ON, day
from tests.capacity.test_lses import NESTED, PLACES, SPOT, markets

MAY = day("2025-05")
LOADS = [Load("A", "D", "C", F(450)), Load("B", "D", "G", F(50)), Load("X", "E", "I", F(450))]
REQUIRED = [MinimumUcap(MAY, "NYCA", F(1140)), MinimumUcap(MAY, "G-J", F(450))]
PRICES = [Price(add_months(MAY, n), at, spot) for n in range(12) for at, spot in SPOT.items()]
GONE = Shift("s", day("2025-07-07"), JULY, "D", "C", F(100), "A", None)
OWN, PEAK = [Load("A", "D", "C", F(100))], [MinimumUcap(MAY, "NYCA", F(1200), peak_mw=F(1000))]


def shares(shifts, loads=LOADS, required=REQUIRED, totals=(), month="2025-10", work=None):
    market = Market(day(month), loads, required, RULES, totals)
    rows = shares_after(market, shifts, {}, RULES_ON, work or Working())
    return {(row.lse, row.location): row.share_mw for row in rows}


def paid(lse, shifts, loads=LOADS, required=REQUIRED, totals=()):
    rows = payments(loads, required, shifts, PRICES, RULES_ON, Working(), totals)
    return [row.amount_cents for row in rows if row.lse == lse]


def test_a_departure_moves_no_share_or_money_in_another_district():
    after = shares([GONE])
    assert (after["X", "G-J"], after["B", "G-J"], after["B", "NYCA"]) == (405, 45, 75)
    assert paid("X", [GONE]) == []


def test_a_district_that_leaves_a_locality_keeps_its_part():
    work = Working()
    after = shares([replace(GONE, zone="G", peak_mw=F(50), losing_lse="B")], work=work)
    assert (after["X", "G-J"], after["A", "G-J"], after["B", "G-J"]) == (405, 45, 0)
    assert "no load of D is left in G-J" in work.gaps[-1].detail


@settings(max_examples=25, deadline=None)
@given(markets())
def test_an_lse_with_its_districts_totals_gets_what_the_whole_market_gives(story):
    loads, shifts = story
    whole = Market(JULY, loads, NESTED, RULES)
    peaks = [replace(each, peak_mw=whole.peak(each.location)) for each in NESTED]
    totals = [
        DistrictTotal(at, sum(it.peak_mw for it in loads if (it.district, it.zone) == (at, z)), z)
        for at, z in PLACES
    ]
    alone = [each for each in loads if each.lse == "A"], peaks, totals
    mine, truth = shares(shifts, *alone), shares(shifts, loads, NESTED)
    assert all(mine["A", at] == truth["A", at] for at in SPOT)
    mine, truth = paid("A", shifts, *alone), paid("A", shifts, loads, NESTED)
    assert abs(sum(mine) - sum(truth)) <= len(shifts)  # A cent left over may go elsewhere.


@settings(max_examples=25, deadline=None)
@given(markets())
def test_no_shift_reaches_an_lse_of_another_district(story):
    loads, shifts = story
    loads = [*loads, Load("X", "Other", "J", F(300))]
    before, after = shares([], loads, NESTED), shares(shifts, loads, NESTED)
    assert all(after[key] == mw for key, mw in before.items() if key[0] == "X")


def test_a_lone_lse_is_asked_for_its_districts_total_only_where_it_is_needed():
    gone, work = replace(GONE, peak_mw=F(10)), Working()
    won = replace(gone, losing_lse="Rival", gaining_lse="A")
    assert shares([won], OWN, PEAK, work=work)["A", "NYCA"] == 132
    assert not any("--districts" in gap.detail for gap in work.gaps)
    assert paid("A", [won], OWN, PEAK) == [12 * 317_000]
    assert shares([gone], OWN, PEAK, work=work)["A", "NYCA"] == 108
    assert "give its total load in --districts" in work.gaps[-1].detail
    assert shares([gone], OWN, PEAK, [DistrictTotal("D", F(250))])["A", "NYCA"] == F("112.5")
    with pytest.raises(InputError, match="unlisted LSEs lose more than they have in D"):
        shares([won], OWN, PEAK, [DistrictTotal("D", F(105))])
    with pytest.raises(InputError, match="over its total"):
        shares([], OWN, PEAK, [DistrictTotal("D", F(99))])


def test_a_total_with_no_zone_fills_a_locality_only_to_its_peak():
    required = [*PEAK, MinimumUcap(MAY, "NYC", F(160), peak_mw=F(200))]
    found = shares([], [Load("A", "D", "J", F(100))], required, [DistrictTotal("D", F(600))])
    assert (found["A", "NYC"], found["A", "NYCA"]) == (80, 120)


def test_a_later_row_with_the_obligation_keeps_the_peak_and_shows_what_is_still_to_buy():
    required = [*PEAK, MinimumUcap(JULY, "NYCA", F(1200), F(1300))]
    market = Market(JULY, OWN, required, RULES)
    certified = [CertifiedUcap("A", "NYCA", F(124))]
    [row] = deficiencies(
        market.shares(market.loads, Working()), certified, RULES.localities, Working()
    )
    assert (row.share_mw, row.to_buy_mw, row.obligation_to_buy_mw) == (120, 0, 6)


YEARS = [MinimumUcap(day(month), "NYCA", F(950)) for month in ("2025-11", "2026-05")]
SCHEDULED = Shift("s", day("2026-02-10"), day("2026-04-16"), "D", "C", F(10), "A", "B")


def test_a_switch_scheduled_for_april_is_in_the_final_requirement():
    months = ("2026-03", "2026-04", "2026-05")
    assert [shares([SCHEDULED], LOADS, YEARS, month=it)["B", "NYCA"] for it in months] == [
        50,
        50,
        60,
    ]
    assert paid("B", [SCHEDULED], required=YEARS) == [1_585_000]  # 15 of April's 30 days.
    with pytest.raises(InputError, match="to the end of April"):
        replace(SCHEDULED, day=day("2026-05-01"))


def test_a_scheduled_switch_that_comes_early_is_not_paid_for_twice():
    early = replace(SCHEDULED, notified=day("2026-02-20"), day=day("2026-02-15"))
    assert shares([SCHEDULED, early], LOADS, YEARS, month="2026-03")["B", "NYCA"] == 60
    assert paid("B", [SCHEDULED, early], required=YEARS) == [
        1_585_000,
        0,
    ]  # February's, less April's.
