"""Which fact wins, what is missing, what is repriced, and what is dropped."""

from datetime import date

import pytest

from gridcredit.ledger import LateEvent, Totals
from tests.support.events import (
    DAY,
    Story,
    bid,
    event,
    flowed,
    payment,
    prices,
    rates,
    scheduled,
    settlement,
    support,
    withdrawn,
)

NOON = "2024-07-09T12:00:00Z"


@pytest.mark.parametrize(
    ("winner", "loser"),
    [
        ({"time": "2024-07-09T08:00:01-04:00", "id": "a"}, {"time": NOON, "id": "b"}),
        ({"time": NOON, "id": "9"}, {"time": "2024-07-09T08:00:00-04:00", "id": "10"}),
        ({"time": NOON, "id": "\U0001f600"}, {"time": NOON, "id": "\uff5e"}),
    ],
)
def test_the_later_time_wins_and_then_the_greater_id(winner, loser):
    both = [bid("I", "import", (1, 1), **winner), bid("I", "import", (2, 1), **loser)]
    assert Story(rates()).then(*both) == Story(rates()).then(*reversed(both)) == "12.00"


def test_a_position_is_rounded_once_and_totals_are_sums_of_positions():
    story = Story(rates(ipd="0.005", vlg="0.005"))
    assert story.then(bid("I", "import", (1, 1)), bid("J", "import", (1, 1))) == "0.02"
    assert story.then(bid("L", "virtual_load", (1, 1)), bid("M", "virtual_load", (1, 1))) == "0.03"


def test_the_largest_numbers_stay_exact():
    most = "9" * 15 + "." + "9" * 30
    assert Story().then(bid("W", "wheel", (most, most))) == "1" + "0" * 30 + ".00"


def test_a_settlement_replaces_its_scope_and_day_only():
    story = Story(rates(), bid("I", "import", (10, 1)), bid("L", "virtual_load", (10, 1)))
    assert story.then(settlement("external", "70.10")) == "220.10"
    assert story.then(bid("E", "export", (10, 99)), flowed("I", 3)) == "220.10"
    assert story["incomplete"] == 0
    assert story.then(settlement("external", 50)) == "200.00"
    assert story.then(payment("external", "A", 80)) == "150.00"  # No credit spills to virtuals.
    assert story.then(payment("external", "B", -45)) == "165.00"
    assert story.then(payment("external", "A", 0)) == "245.00"
    assert story["owed"] == {"external": "95.00", "virtual": "0.00"}


def test_shortfall():
    story = Story(rates(), bid("I", "import", (10, 1)))
    assert story["shortfall"] == "120.00"
    story.then(support(100, "19.99"))
    assert story["shortfall"] == "0.01"
    story.then(support(0, 500))
    assert story["shortfall"] == "0.00"
    totals = story.ledger.totals()["ACME"]
    assert Totals.from_json(totals.to_json()) == totals


def test_a_schedule_without_its_bid_is_incomplete_until_the_bid_comes():
    story = Story(rates(), scheduled("I", 10), withdrawn("other"))
    assert (story["operating_requirement"], story["incomplete"]) == ("0.00", 1)
    assert story.then(bid("I", "import", (99, 1), time=NOON)) == "120.00"
    assert story["incomplete"] == 0


def test_a_curve_that_disagrees_with_the_latest_bid_is_not_counted():
    story = Story(rates(), bid("T", "import", (10, 1)))
    assert story.then(bid("T", "export", (1, 50), market="HAM")) == "50.00"
    assert story["conflicts"] == 1
    assert story.then(withdrawn("T", "HAM")) == "0.00"  # Withdrawn, it still gives the kind.
    assert story.then(bid("T", "import", (10, 1))) == "120.00"
    assert story["conflicts"] == 0


def test_a_position_without_its_rate_is_unpriced_and_adds_what_it_can():
    story = Story(rates(month="2024-08"), rates(epd=None, vsg=None))
    assert story.then(bid("E", "export", (10, 3))) == "30.00"
    assert (
        story.then(bid("S", "virtual_supply", (9, 1)), bid("L", "virtual_load", (2, 1))) == "60.00"
    )
    assert story["unpriced"] == 2
    story.then(scheduled("S", 0))
    assert story["unpriced"] == 1
    assert story.then(rates()) == "120.00"
    assert story["unpriced"] == 0


@pytest.mark.parametrize(("day", "stale"), [("02", 0), ("03", 1)])
def test_the_latest_earlier_table_stands_in_and_is_stale_from_the_third(day, stale):
    story = Story(rates("2024-04", ipd="1"), rates("2024-05", ipd="2"), rates("2024-06", ipd=None))
    assert story.then(bid("I", "import", (1, 1), hour=f"2024-07-{day}T12:00:00-04:00")) == "2.00"
    assert story["stale_rates"] == stale


def test_a_fact_reprices_only_its_readers():
    story = Story(rates())
    kinds = {"I": "import", "E": "export", "W": "wheel", "V": "virtual_load"}
    story.then(*(bid(kind, kind, (1, 1), customer=name) for name, kind in kinds.items()))
    story.then(bid("night", "import", (1, 1), customer="N", hour="2024-07-10T02:00:00-04:00"))

    def repriced_by(*events):
        story.ledger.touched.clear()
        story.then(*events)
        return "".join(sorted(story.ledger.touched))

    assert repriced_by(prices("RT", PJM=5, J=5)) == "EIW"
    assert repriced_by(prices("RT", PJM=5, NPX=6)) == "W"
    assert repriced_by(rates(ipd="13")) == "I"
    assert repriced_by(rates(ipd="13", epd="1", vlg="1")) == "EV"
    assert repriced_by(rates("2024-08")) == ""
    assert repriced_by(scheduled("export", 1, customer="E")) == "E"


def test_a_closed_day_takes_nothing_new_and_stays_open_until_it_is_settled():
    story = Story(rates(), bid("I", "import", (10, 1)), prices("DAM", PJM=1))
    assert story.then(event("closed_through", day=DAY)) == "120.00"
    for late in (bid("J", "import", (1, 1)), scheduled("I", 1), prices("RT", PJM=1)):
        with pytest.raises(LateEvent, match="2024-07-10"):
            story.then(late)
    closed = date.fromisoformat(DAY)
    assert story["unsettled_days"] == 1
    assert story.ledger.sweep(closed) == []

    assert story.then(settlement("external", 7)) == "7.00"
    assert story["unsettled_days"] == 0
    assert story.ledger.sweep(closed) == [("ACME", closed), (None, closed)]
    assert story.then(settlement("external", 8)) == "8.00"


@pytest.mark.parametrize(
    ("stray", "unsettled"), [(withdrawn("typo"), 0), (scheduled("typo", 1), 1)]
)
def test_a_schedule_without_a_bid_keeps_a_day_open_and_a_withdrawal_does_not(stray, unsettled):
    story = Story(bid("V", "virtual_load", (1, 1)), stray, settlement("virtual", 0))
    story.then(event("closed_through", day=DAY))
    assert story["unsettled_days"] == unsettled
