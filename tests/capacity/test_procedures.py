"""The 2002 manual: deadlines, external rights, the auction and sanctions."""

from dataclasses import replace
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridcredit.capacity.amounts import sums
from gridcredit.capacity.auction import Bid, Offer, clear
from gridcredit.capacity.auction_money import settle
from gridcredit.capacity.deadlines import new_resource_results, rights_window
from gridcredit.capacity.external_rights import Request, Right, allocate
from gridcredit.errors import InputError
from gridcredit.tariff.working import Working
from tests.capacity.support import HOLIDAYS, RULES, RULES_ON, answer, at, day


def test_the_manuals_thursday_and_monday_auctions():
    assert new_resource_results(day("2002-03-28"), RULES.deadlines) == at("2002-03-26 17:00")
    assert new_resource_results(day("2002-04-15"), RULES.deadlines) == at("2002-04-12 17:00")


def test_winter_test_results_are_due_the_next_june():
    rows = answer("deadlines --month 2003-02")["deadlines"]
    assert rows[-1] == {"what": "winter DMNC results", "when": "2003-06-14"}


WINDOW = rights_window("monthly", day("2002-07-10"), HOLIDAYS, RULES.deadlines)
AUGUST, OCTOBER = day("2002-08"), day("2002-10")
REQUEST = Request("ISO-NE", F(200), AUGUST, OCTOBER, "R", at("2002-07-02 08:00"))


def awards(*requests, held=(), kind="monthly"):
    rows = allocate(requests, held, kind, WINDOW, RULES_ON, Working())
    return [(row.request, row.awarded_mw) for row in rows]


def test_the_window_counts_business_days_around_a_holiday():
    assert (at("2002-07-02 08:00"), at("2002-07-05 17:00"), at("2002-07-06 17:00")) == WINDOW


@pytest.mark.parametrize(
    "fault",
    [
        {"received": at("2002-07-02 07:59")},
        {"received": at("2002-07-05 17:01")},
        {"complete": False},
        {"area": "Ontario-IMO"},
        {"first_month": day("2002-07")},
        {"last_month": day("2002-11")},
    ],
)
def test_requests_that_get_nothing(fault):
    assert awards(replace(REQUEST, **fault)) == [("R", 0)]


def test_a_request_gets_the_room_in_its_tightest_month():
    assert awards(REQUEST, held=[Right("ISO-NE", F(250), OCTOBER, OCTOBER)]) == [("R", 50)]
    others = [Right("PJM", F(1136), AUGUST, AUGUST), Right("Hydro Quebec", F(790), AUGUST, OCTOBER)]
    assert awards(REQUEST, held=others) == [("R", 10)]
    assert awards(REQUEST, kind="strip") == [("R", 0)]


def test_sending_a_request_again_loses_its_place_unless_that_comes_too_late():
    rival = replace(REQUEST, request="S", received=at("2002-07-03 09:00"))
    again, late = (replace(REQUEST, received=at(f"2002-07-06 17:0{n}")) for n in (0, 1))
    assert awards(again, rival, REQUEST) == [("S", 200), ("R", 100)]
    assert awards(late, rival, REQUEST) == [("R", 200), ("S", 100)]


def auction(bids, offers, shares=None):
    markets = clear(bids, offers, RULES.localities, Working())
    return settle(markets, {"city": F(1)} if shares is None else shares, Working())


def sales(*args):
    return [
        (it.phase, it.party, it.ucap_mw, it.price) for it in auction(*args) if it.kind == "sale"
    ]


CITY_BID, STATE_BID = Bid("A", "NYC", F(10), F(12)), Bid("B", "NYCA", F(30), F(20))


def test_a_mitigated_suppliers_cap_binds_in_phase_one_and_a_resellers_cost_in_both():
    offers = [
        Offer("capped", "NYC", F(15), F(1), price_cap=F("0.5")),
        Offer("reseller", "NYC", F(10), F(2), paid=F(3)),
        Offer("upstate", "NYCA", F(50), F(6)),
    ]
    assert sales([STATE_BID, CITY_BID], offers) == [
        (1, "capped", 10, F("0.5")),
        (2, "capped", 5, 6),
        (2, "reseller", 10, 3),
        (2, "upstate", 15, 6),
    ]
    with pytest.raises(InputError, match=r"Excess Amount of \$5,000.00"):
        auction([CITY_BID], offers, {})


def test_city_ucap_stays_in_the_city_while_the_city_is_short():
    dear = [Offer("dear", "NYC", F(50), F(15))]
    assert sales([STATE_BID], dear) == [(2, "dear", 30, 15)]
    charges = [(it.kind, it.amount_cents) for it in auction([CITY_BID, STATE_BID], dear)]
    assert charges == [("deficiency charge", 12_000_000), ("deficiency charge", 60_000_000)]


def test_long_island_buys_on_the_island_and_equal_offers_share():
    bids = [Bid("L", "LI", F(10), F(15)), STATE_BID]
    offers = [Offer("island", "LI", F(10), F(4))]
    offers += [Offer(name, "NYCA", F(mw), F(5)) for name, mw in (("x", 20), ("y", 40))]
    assert sales(bids, offers) == [(2, "island", 10, 5), (2, "x", 10, 5), (2, "y", 20, 5)]


LOCATIONS = st.sampled_from(["NYC", "LI", "G-J", "NYCA"])
FIGURES = st.fractions(0, 20, max_denominator=7)
CAPS = st.none() | FIGURES


@given(
    st.lists(st.tuples(LOCATIONS, FIGURES), max_size=5),
    st.lists(st.tuples(LOCATIONS, FIGURES, FIGURES, CAPS, CAPS), max_size=6),
)
def test_the_auction_conserves_mw_and_dollars_within_its_bids_and_offers(wanted, offered):
    bids = [Bid(f"b{n}", *each, F(12)) for n, each in enumerate(wanted)]
    offers = [Offer(f"s{n}", *it[: 5 if it[0] == "NYC" else 3]) for n, it in enumerate(offered)]
    lines = auction(bids, offers, {"x": F(1), "y": F(2)})
    assert sum(it.amount_cents for it in lines if it.kind != "deficiency charge") == 0
    by_kind, by_party = (
        sums((getattr(it, k), it.ucap_mw) for it in lines) for k in ("kind", "party")
    )
    assert by_kind.get("purchase") == by_kind.get("sale")
    assert all(by_party.get(each.buyer, 0) == each.ucap_mw for each in bids)
    assert all(by_party.get(each.seller, 0) <= each.ucap_mw for each in offers)
    assert all(it.price <= 12 for it in lines if it.kind != "rebate")
    assert all(it.amount_cents <= 0 for it in lines if it.kind == "rebate")


@pytest.mark.parametrize(
    ("options", "days", "amount"),
    [
        ("--mw 200", 11, "11000.00"),
        ("--mw 200", 2, "0.00"),
        ("--mw 50", 3, "500.00"),
        ("--mw 50", 10, "4500.00"),
        ("--party supplier-urgent --mw 200", 3, "200000.00"),
        ("--party transmission-owner", 11, "55000.00"),
    ],
)
def test_the_schedules_for_late_information(options, days, amount):
    result = answer(f"late-sanction {options} --due 2002-06-30 --through 2002-07-{days:02}")
    assert (result["days_late"], result["amount"]) == (days, amount)


@pytest.mark.parametrize(
    ("party", "due", "notice"),
    [
        ("supplier", "2002-11-04", "2002-11-06"),  # Election Day.
        ("supplier", "2002-06-18", "2002-06-19"),
        ("supplier", "2026-06-18", "2026-06-22"),  # Juneteenth, then a weekend.
        ("supplier-urgent", "2026-06-18", "2026-06-19"),
    ],
)
def test_the_notice_waits_for_a_business_day(party, due, notice):
    result = answer(f"late-sanction --party {party} --mw 1 --due {due} --through 2027-01-01")
    assert result["notice_day"] == notice
