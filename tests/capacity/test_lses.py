"""Shares, load shifts and deficiencies."""

from dataclasses import replace
from datetime import timedelta
from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcredit.capacity.amounts import apportion, sums
from gridcredit.capacity.deficiency import CertifiedUcap, deficiencies
from gridcredit.capacity.prices import Price
from gridcredit.capacity.shares import UNLISTED, Load, Market, MinimumUcap, Share
from gridcredit.capacity.shift_payments import payments
from gridcredit.capacity.shifting import Shift, shares_after, shifted
from gridcredit.errors import InputError
from gridcredit.tariff.calendar import add_months, days_in
from gridcredit.tariff.money import to_cents
from gridcredit.tariff.working import Working
from tests.capacity.support import JULY, RULES, RULES_ON, day

LOADS = [Load("A", "D", "C", F(60)), Load("B", "D", "C", F(40)), Load("C", "E", "C", F(100))]
SWITCH = Shift("s", day("2025-07-07"), day("2025-07-20"), "D", "C", F(2), "A", "B")
MONTHS = [day(month) for month in ("2002-05", "2025-05", "2025-11", "2027-05", "2027-11")]
REQUIRED = [MinimumUcap(month, "NYCA", F(200)) for month in MONTHS]
PRICES = [Price(add_months(JULY, n), "NYCA", F("3.1")) for n in (-1, 0, 1)]


def shares(month, shifts=(), loads=LOADS, required=REQUIRED, auctions=None):
    market = Market(day(month), loads, required, RULES_ON(day(month)))
    rows = shares_after(market, shifts, auctions or {}, RULES_ON, Working())
    return {row.lse: row.share_mw for row in rows if row.location == "NYCA"}


def paid(*shifts, prices=PRICES, required=REQUIRED):
    rows = payments(LOADS, required, shifts, prices, RULES_ON, Working())
    return [row.amount_cents for row in rows if row.lse == "B"]


def test_the_worked_shift_is_paid_for_twelve_days_and_counts_from_august():
    assert paid(SWITCH) == [240_000]
    assert (shares("2025-07", [SWITCH])["B"], shares("2025-08", [SWITCH])["B"]) == (40, 42)


def test_a_notice_after_the_monthly_auction_waits_a_month_more():
    august, held = day("2025-08"), day("2025-07-06")
    assert shares("2025-08", [SWITCH], auctions={august: held})["B"] == 40
    prices = [PRICES[1], Price(august, "NYCA", F(5), auction=held)]
    assert paid(SWITCH, prices=prices) == [240_000 + 1_000_000]


def test_rebates_obligations_and_late_reports():
    assert paid(SWITCH, prices=[replace(PRICES[1], rebate=F("0.31"))]) == [216_000]
    assert paid(SWITCH, required=[MinimumUcap(JULY, "NYCA", F(200), F(220))]) == [264_000]
    assert paid(replace(SWITCH, day=day("2025-06-16"))) == [310_000 + 620_000]


def test_a_correction_charges_or_gives_back_only_the_difference():
    later = replace(SWITCH, notified=day("2025-08-07"))
    assert paid(SWITCH, replace(later, day=day("2025-07-25"))) == [240_000, -100_000]
    cancelled = replace(later, peak_mw=F(0))
    assert paid(cancelled, SWITCH) == [240_000, -240_000 - 620_000]
    assert [shares(m, [SWITCH, cancelled])["B"] for m in ("2025-08", "2025-09")] == [42, 40]


def test_in_2002_the_monthly_auction_prices_a_shift_or_else_a_sixth_of_the_strip():
    shift = replace(SWITCH, notified=day("2002-07-07"), day=day("2002-07-20"))
    price = Price(day("2002-07"), "NYCA", spot=F(99), monthly=F("3.1"), strip=F("9.3"))
    assert paid(shift, prices=[price]) == [240_000]
    assert paid(shift, prices=[replace(price, monthly=None)]) == [120_000]


def test_new_and_departing_customers_scale_their_own_district():
    new = replace(SWITCH, peak_mw=F(25), losing_lse=None)
    assert shares("2025-08", [new]) == {"A": 48, "B": 52, "C": 100}
    gone = replace(SWITCH, peak_mw=F(20), gaining_lse=None)
    assert shares("2025-08", [gone]) == {"A": 50, "B": 50, "C": 100}


def test_winter_is_shared_by_winter_loads_from_2027():
    loads = [replace(each, winter_peak_mw=F(50)) for each in LOADS]
    assert [shares(m, loads=loads)["C"] for m in ("2025-11", "2027-11")] == [100, F(200, 3)]
    with pytest.raises(InputError, match="A needs winter_peak_mw"):
        shares("2027-11")


def test_an_lse_can_list_only_itself_and_scr_load_is_added_back():
    required, own = (
        [MinimumUcap(JULY, "NYCA", F(200), peak_mw=F(1000))],
        replace(LOADS[0], scr_mw=F(5)),
    )
    assert shares("2025-07", loads=[own], required=required) == {"A": 13, UNLISTED: 187}


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: paid(replace(SWITCH, peak_mw=F(61))), "A loses 1 MW more than it has"),
        (lambda: paid(replace(SWITCH, district="X")), "no LSE has load in the district X"),
        (lambda: paid(SWITCH, prices=[]), "spot NYCA price for 2025-07 is missing"),
        (lambda: paid(SWITCH, SWITCH), "two reports for s"),
        (lambda: replace(SWITCH, day=day("2025-08")), "end of its own month"),
        (lambda: replace(SWITCH, gaining_lse="A"), "different gaining_lse"),
        (lambda: shares("2026-05"), "no requirement for NYCA in 2026-05"),
    ],
)
def test_a_missing_or_impossible_fact_is_refused(attempt, cause):
    with pytest.raises(InputError, match=cause):
        attempt()


def test_certified_ucap_counts_in_every_location_that_it_lies_in():
    owed = {"NYCA": 100, "G-J": 60, "NYC": 50, "LI": 10}
    rows = [Share("A", location, F(1), F(mw), None) for location, mw in owed.items()]

    def to_buy(**held):
        certified = [CertifiedUcap("A", location, F(mw)) for location, mw in held.items()]
        return [it.to_buy_mw for it in deficiencies(rows, certified, RULES.localities, Working())]

    assert to_buy() == [10, 50, 10, 30]  # LI, NYC, G-J, and the rest.
    assert to_buy(NYC=70) == [10, 0, 0, 20]
    assert to_buy(NYCA=500, NYC=45) == [10, 5, 10, 0]


PLACES = [("Metro", "J"), ("Metro", "I"), ("Valley", "G"), ("Valley", "E"), ("Island", "K")]
WHOLE = {"NYCA": F(1300), "G-J": F("701.3"), "NYC": F("233.7"), "LI": F(257)}
SPOT = {"NYCA": F("3.17"), "G-J": F("4.01"), "NYC": F("12.43"), "LI": F("5.55")}
NESTED = [MinimumUcap(day("2025-05"), location, mw) for location, mw in WHOLE.items()]


def mw(low, high):
    return st.integers(low * 1000, high * 1000).map(lambda kw: F(kw, 1000))


@st.composite
def markets(draw):
    loads = [Load(lse, *place, draw(mw(50, 900))) for lse in "ABC" for place in PLACES]
    shifts = []
    for n in range(draw(st.integers(0, 5))):
        notified = day("2025-06-07") + timedelta(days=15 * n)
        moved = max(notified - timedelta(days=draw(st.integers(0, 60))), day("2025-05"))
        losing, gaining, *_ = draw(st.permutations(["A", "B", "C", None]))
        name, place = draw(st.sampled_from("xyz")), draw(st.sampled_from(PLACES))
        shifts.append(Shift(name, notified, moved, *place, draw(mw(0, 10)), losing, gaining))
    return loads, shifts


@settings(max_examples=60, deadline=None)
@given(markets())
def test_shares_sum_to_the_whole_and_shifts_conserve_each_districts_mw(story):
    loads, shifts = story
    market = Market(day("2025-10"), loads, NESTED, RULES)
    rows = shares_after(market, shifts, {}, RULES_ON, Working())
    assert sums((row.location, row.share_mw) for row in rows) == WHOLE
    after = sums((key.district, load) for key, load in shifted(market, shifts).items())
    assert after == sums((each.district, each.peak_mw) for each in loads)


@settings(max_examples=25, deadline=None)
@given(markets())
def test_payments_conserve_dollars_and_leave_each_lse_paying_for_what_it_served(story):
    loads, shifts = story
    months = [add_months(day("2025-05"), n) for n in range(4)]
    prices = [Price(month, location, spot) for month in months for location, spot in SPOT.items()]
    rows = payments(loads, NESTED, shifts, prices, RULES_ON, Working())
    assert set(sums(((it.shift, it.notified), it.amount_cents) for it in rows).values()) <= {0}

    def monthly_cents(market, reports):
        mine = market.shares(shifted(market, reports), Working())
        a = {row.location: row.share_mw for row in mine if row.lse == "A"}
        a |= {"G-J": a["G-J"] - a["NYC"], "NYCA": a["NYCA"] - a["G-J"] - a["LI"]}
        return sum(a[location] * spot for location, spot in SPOT.items()) * 100_000

    truth, due = {each.shift: each for each in shifts}.values(), 0
    for month in months:
        market, length = Market(month, loads, NESTED, RULES), days_in(month)
        due -= monthly_cents(
            market, {it.shift: it for it in shifts if it.notified < month}.values()
        )
        for today in (month + timedelta(days=n) for n in range(length)):
            due += monthly_cents(market, [it for it in truth if it.day <= today]) / length
    assert abs(sum(it.amount_cents for it in rows if it.lse == "A") - due) <= len(shifts)


@given(st.lists(st.fractions(-100, 100, max_denominator=3000), max_size=8))
def test_apportioned_cents_add_up_and_stay_within_a_cent(amounts):
    cents = apportion(dict(enumerate(amounts)))
    assert sum(cents.values()) == to_cents(sum(amounts))
    assert all(abs(cents[n] - 100 * amount) < 1 for n, amount in enumerate(amounts))
