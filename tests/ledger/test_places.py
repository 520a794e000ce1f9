"""A place is the same under its name, an old name or its PTID."""

import json
import random
import tracemalloc
from datetime import date, timedelta

import pytest

import gridcredit
from gridcredit.events import parse_event
from gridcredit.locations import SHIPPED_PLACES, PlaceNames
from tests.support.events import (
    Story,
    bid,
    clock,
    encoded,
    event,
    flowed,
    prices,
    rates,
    retraction,
    scheduled,
    support,
)
from tests.support.tccs import award, final, held


def table(month="2024-07", **ipd):
    return rates(month) | {"ipd": {bus: {"IPD-2": str(rate)} for bus, rate in ipd.items()}}


def imported(location):
    return bid("I", "import", (10, 60), location=location)


@pytest.mark.parametrize("location", ["PJM", "61847", "pjm_gen_keystone", "24065"])
def test_a_bus_has_its_rate_under_every_spelling(location):
    story = Story(rates(ipd="12"), imported(location))
    assert (story.then(), story["unpriced"]) == ("120.00", 0)


def test_a_bus_with_a_rate_of_its_own_keeps_it_even_from_an_older_table():
    story = Story(table(PJM=12), table("2024-06", PJM_GEN_KEYSTONE=7))
    assert story.then(imported("PJM_GEN_KEYSTONE")) == "70.00"
    assert story.then(imported("24065")) == "70.00"
    assert story.then(imported("PJM")) == "120.00"


def test_a_price_of_its_own_replaces_a_borrowed_one_even_if_it_is_older():
    its_own = prices("RT", PJM_GEN_KEYSTONE=70)
    story = Story(imported("PJM_GEN_KEYSTONE"), scheduled("I", 10), flowed("I", 0))
    borrowed = prices("RT", PJM=50)
    assert story.then(prices("DAM", PJM=20), borrowed) == "300.00"
    [position] = [it for it in story.ledger.books["ACME"].positions() if it.cents]
    assert borrowed["id"] in {source.id for source in position.sources()}
    assert story.then(prices("RT", PJM=60)) == "400.00"
    assert story.then(its_own) == "500.00"
    assert story.then(prices("RT", PJM=90)) == "500.00"


def test_a_virtual_at_a_zones_ptid_nets_with_one_at_its_name():
    story = Story(rates(), bid("L", "virtual_load", (10, 50), location="61761"))
    assert story.then(bid("S", "virtual_supply", (10, 50))) == "200.00"


def test_an_import_at_a_zones_ptid_takes_nothing_from_the_zone():
    story = Story(imported("61761"), scheduled("I", 10), flowed("I", 0))
    story.then(prices("DAM", J=20), prices("RT", J=10))
    assert (story["unpriced"], story["incomplete"]) == (1, 1)


def test_two_curves_of_a_transaction_may_spell_its_bus_differently():
    ham = bid("E", "export", (5, 100), market="HAM", location="24065")
    story = Story(rates(), bid("E", "export", (10, 30)), ham)
    assert (story.then(), story["conflicts"]) == ("800.00", 0)


def test_what_is_learnt_cannot_move_a_shipped_name_or_a_ptid():
    places = PlaceNames({"PJM": 24063, "24065": 24063, "NEW": 24063})
    assert places.spellings("24065") == SHIPPED_PLACES.spellings("24065")
    assert (places.name("NEW"), places.zone("NEW")) == ("OH_GEN_PROXY", "O H")


@pytest.mark.parametrize("seed", range(20))
def test_learnt_names_give_the_same_figures_in_any_order(seed):
    events = [
        event("places", ptids={"OLD": 900001, "NEW": 900002}),
        event("places", ptids={"NEW": 900001}),
        event("feed_status", feed="DAM", ok=False, detail="no answer"),
        table(NEW=3),
        bid("A", "import", (10, 60), location="900001"),
        bid("B", "import", (10, 60), location="900002"),
        imported("OLD"),
        scheduled("I", 10),
        flowed("I", 0),
        prices("DAM", NEW=20),
        prices("RT", **{"900001": 50}),
        prices("RT", NEW=45),
    ]
    random.Random(seed).shuffle(events)
    story = Story(*events)
    assert (story.then(), story["unpriced"], story["incomplete"]) == ("280.00", 1, 0)


@pytest.mark.parametrize("taken", range(6))
def test_a_retracted_event_leaves_no_name_price_or_rate_behind(taken):
    market = [
        event("places", ptids={"OLD": 900001}),
        table(NEW=3) | {"ptids": {"NEW": 900001}},
        prices("DAM", NEW=20),
        prices("RT", **{"900001": 50}),
        prices("RT", NEW=45),
        prices("RT", OLD=70),
    ]
    held = [imported("OLD"), scheduled("I", 10), flowed("I", 0)]
    held += [bid("J", "import", (10, 0), location="900001"), scheduled("J", 10), flowed("J", 0)]
    never = Story(*held, *market[:taken], *market[taken + 1 :])
    assert Story(*held, *market, retraction(market[taken])).report() == never.report()


def congestion(points):
    days = (date(2025, 7, 1) - timedelta(days=n) for n in range(1, 91))
    return [event("congestion_prices", day=str(day), points=points()) for day in days]


def test_a_tcc_is_marked_and_priced_under_other_spellings():
    def figures(poi, pow, *more):
        path = {"poi": poi, "pow": pow, "poi_zone": "A", "pow_zone": "G"}
        story = Story(clock("2025-07-01"), award("six_month", 100, **path))
        story.then(*congestion(lambda: {"PLANT": "5", "G": "3"}))
        story.then(*final("six_month", "2025-05", "2025-04-01", 900, poi="PLANT"), *more)
        return held(story), held(story, account="tcc_mark"), story["unpriced"]

    by_name = figures("PLANT", "G")
    assert by_name[1:] == (2 * 123, 0)
    assert figures("900001", "61758")[2] > 0
    assert figures("900001", "61758", event("places", ptids={"PLANT": 900001})) == by_name


@pytest.mark.slow
def test_700_points_over_90_days_take_little_memory_and_are_written_as_they_came():
    chance = random.Random(1)
    days = congestion(
        lambda: {f"POINT {n}": f"{chance.randrange(-90_000, 90_000)}.25" for n in range(700)}
    )
    written = json.loads(parse_event(encoded(days[0])).model_dump_json())["points"]
    assert written == days[0]["points"]
    tracemalloc.start()
    kept = [parse_event(encoded(day)) for day in days]
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(kept) == 90
    assert size < 1_500_000


@pytest.mark.parametrize(
    ("fields", "stale"),
    [
        ({}, 0),
        ({"history_through": "2024-06-30"}, 0),
        ({"history_through": "2024-06-29"}, 1),
        ({"history_through": "2024-06-30", "ends_early": {"PJM": "2023-01-01"}}, 1),
        ({"history_through": "2024-06-30", "ends_early": {"NPX": "2023-01-01"}}, 0),
    ],
)
def test_a_table_from_old_history_is_stale(fields, stale):
    story = Story(rates(**fields), imported("PJM"))
    assert (story.then(), story["stale_rates"]) == ("120.00", stale)
    assert all("whose history ends on 202" in gap for gap in story.gaps())


def exported(name, price, location, **fields):
    return bid(name, "export", (10, price), location=location, **fields)


@pytest.mark.parametrize(
    "spellings", [("24063", "OH_GEN_PROXY"), ("O.H._GEN_BRUCE", "24063"), ("61847", "PJM")]
)
def test_exports_are_pooled_under_any_spellings_of_a_ptid(spellings):
    """Together they pay most at 100, for 10 MWh. Apart they would need 1,000 + 300."""
    table = rates() | {"epd": {bus: {"EPD-2": "9"} for bus in ("O H", "PJM")}}
    bids = [exported("A", 100, spellings[0]), exported("B", 30, spellings[1])]
    story = Story(table, *bids)
    assert (story.then(), story["unpriced"]) == ("1000.00", 0)
    assert story.report() == Story(*reversed(bids), table).report()
    for gone, left in (bids, bids[::-1]):
        assert Story(table, *bids, retraction(gone)).report() == Story(table, left).report()


def test_a_main_bus_and_the_proxy_that_it_stands_for_are_pooled_apart():
    story = Story(rates(), exported("A", 100, "PJM"), exported("B", 30, "PJM_GEN_KEYSTONE"))
    assert story.then() == "1300.00"


@pytest.mark.parametrize("seed", range(20))
def test_a_learnt_spelling_pools_exports_and_is_no_conflict_until_it_is_taken_back(seed):
    learnt = event("places", ptids={"OLD": 900001, "NEW": 900001})
    others = [
        rates() | {"epd": {"NEW": {"EPD-2": "9"}}},
        exported("A", 100, "900001"),
        exported("B", 30, "OLD"),
        exported("B", 50, "NEW", market="HAM"),
    ]
    events = [learnt, *others]
    random.Random(seed).shuffle(events)
    story = Story()
    for each in events:
        story.then(each)
    assert (story.then(), story["conflicts"], story["unpriced"]) == ("1500.00", 0, 0)
    story.then(retraction(learnt))
    assert (story.report(), story["conflicts"]) == (Story(*others).report(), 1)


def test_a_check_pools_its_bid_with_those_under_another_spelling():
    book = gridcredit.replay(rates(), support(5000, 0), exported("A", 30, "61847"))
    assert book.check("ACME", exported("B", 100, "PJM")).change == 1000 - 300
