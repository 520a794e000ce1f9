"""26.4.3."""

import pytest

from tests.support.events import Story, clock, event, own


def order(side, term, mw, price, bid="B"):
    return own("tcc_bid", auction="spring", bid=bid, side=side, term=term, mw=mw, price=price)


def closed(market, day="2025-03-10"):
    return event("auction_closed", market=market, auction="spring", day=day)


@pytest.mark.parametrize(
    ("term", "least"),
    [("two_year", 3000), ("one_year", 1500), ("six_month", 2000), ("one_month", 600)],
)
def test_a_bid_to_purchase_needs_at_least_its_terms_minimum(term, least):
    for price in (-9000, 0, least - 1, least + 1):
        assert Story().bidding(order("purchase", term, 2, price)) == f"{2 * max(price, least)}.00"


def test_tcc_bids_need_what_is_authorized_or_what_they_come_to():
    story = Story(order("purchase", "one_year", 10, -200), order("sale", "one_year", 9, 300, "C"))
    assert story.bidding(order("sale", "one_year", 5, -300, "D")) == "16500.00"
    assert story.bidding(own("tcc_authorization", auction="spring", amount=16_000)) == "16500.00"
    assert story.bidding(order("purchase", "one_year", 0, -200)) == "16000.00"
    assert story["secured_requirement"] == "16000.00"
    assert story["operating_requirement"] == "0.00"


def test_conversions_and_authorizations_are_held_until_their_auction_is_over():
    story = Story(own("eta_conversion", auction="spring", eta="E", amount=40_000))
    story.then(order("purchase", "one_month", 1, 0), closed("tcc"), closed("icap", "2025-03-11"))
    assert story.bidding(own("icap_authorization", auction="spring", amount=7)) == "40607.00"
    assert (story["secured_requirement"], story["unpriced"]) == ("40600.00", 3)
    assert story.bidding(clock("2025-03-10")) == "40607.00"
    assert story.bidding(clock("2025-03-11")) == "7.00"
    assert story.bidding(clock("2025-03-12")) == "0.00"


def spot(**fields):
    curves = {"NYC": ("27.43", 118), "G-J": (20, 115), "LI": (20, 118), "NYCA": (20, 112)}
    curves = {
        place: {"reference_price": price, "zero_crossing_percent": percent}
        for place, (price, percent) in curves.items()
    }
    return event("icap_spot_auction", month="2025-07", day="2025-06-25", curves=curves, **fields)


def monthly(prices, day="2025-06-13"):
    return event("icap_monthly_prices", month="2025-07", day=day, prices=prices)


def position(shares, deficiencies):
    return own("icap_position", month="2025-07", shares=shares, deficiencies=deficiencies)


def in_the_city(today="2025-06-20"):
    places = ("NYC", "G-J", "NYCA")
    mw = position(dict.fromkeys(places, 200), dict.fromkeys(places, 10))
    return Story(clock(today), spot(), monthly({"NYC": 12, "G-J": 4}), mw)


@pytest.mark.parametrize(("day", "expected"), [(19, 0), (20, 420_000), (25, 420_000), (26, 0)])
def test_the_spot_auction_needs_credit_from_five_days_before(day, expected):
    story = in_the_city(f"2025-06-{day}")
    assert story.bidding() == f"{expected}.00"
    assert (story["secured_requirement"], story.gaps()) == ("0.00", [])


def test_the_spot_requirement_can_last_until_the_results():
    assert in_the_city("2025-06-27").bidding(spot(results_day="2025-06-27")) == "420000.00"


def test_the_city_takes_the_greater_of_its_own_and_g_js_latest_price_up_to_the_reference():
    story = in_the_city()
    assert story.bidding(monthly({"NYC": 99}, "2025-05-13")) == "420000.00"
    assert story.bidding(monthly({"G-J": 8}, "2025-06-14")) == "448000.00"
    assert story.bidding(monthly({"NYC": 22}, "2025-06-15")) == "768040.00"


def test_nested_localities_are_netted():
    story = Story(clock("2025-06-20"), spot(), monthly({"NYC": 12, "G-J": 4, "LI": 3, "NYCA": 1}))
    shares = {"NYC": 200, "G-J": 300, "LI": 50, "NYCA": 450}
    story.then(position(shares, {"NYC": 10, "G-J": 15, "LI": 2, "NYCA": 20}))
    # 15 × (10 + 18) + 8 × (5 + 7.5) + 6 × (2 + 4.5) + 2 × (3 + 6), in thousands.
    assert story.bidding() == "577000.00"
    assert story.bidding(position({"NYC": 200, "G-J": 100}, {"NYC": 10, "NYCA": 4})) == "420000.00"


def test_a_spot_auction_that_lacks_a_fact_is_unpriced():
    story = Story(clock("2025-06-20"), position({}, {"LI": 1}))
    assert story.gaps() == ["unpriced: no icap_spot_auction event has come for 2025-07"]
    assert story.bidding(spot()) == "20000.00"
    assert story.gaps() == ["unpriced: no Monthly Auction has a price for LI"]
    story.then(spot() | {"curves": {}})
    assert story.gaps() == ["unpriced: the ICAP spot auction has no demand curve for LI"]


def june(shares):
    return own("icap_position", month="2025-06", shares=shares, deficiencies={})


@pytest.mark.parametrize(("day", "due"), [(19, 0), (20, 1), (25, 1), (26, 0)])
def test_a_position_is_due_from_a_customer_that_had_one(day, due):
    story = Story(clock(f"2025-06-{day}"), spot(), june({"LI": 5}))
    assert story.gaps() == ["incomplete: no icap_position has come for 2025-07"] * due
    story.then(position({}, {}))
    assert story.gaps() == []
    assert Story(clock(f"2025-06-{day}"), spot(), june({})).gaps() == []


@pytest.mark.parametrize(("day", "due"), [(25, 0), (26, 1)])
def test_a_position_is_due_before_its_month_though_no_auction_is_known(day, due):
    story = Story(clock(f"2025-09-{day}"), june({"LI": 5}))
    assert story.gaps() == ["incomplete: no icap_position has come for 2025-10"] * due


@pytest.mark.parametrize(("day", "due"), [("2025-05-24", 1), ("2025-05-25", 0)])
def test_the_last_monthly_auction_is_due(day, due):
    story = Story(clock("2025-06-20"), spot(), position({}, {"LI": 1}), monthly({"LI": 3}, day))
    assert story.bidding() == "6000.00"
    assert story.gaps() == [f"unpriced: no Monthly Auction has priced 2025-07 since {day}"] * due


def test_the_cost_of_a_deficiency_is_due_when_its_month_begins():
    story = in_the_city("2025-07-01")
    assert story.gaps() == [
        "incomplete: 2025-07 had a deficiency, and no ucap_purchase has come for it"
    ]
    story.then(own("ucap_purchase", reference="spot", month="2025-07", amount=9))
    assert story.gaps() == []
