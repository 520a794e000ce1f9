"""26.4.2.2, stage by stage. The rates are IPD 12 and EPD 9."""

import pytest

from tests.support.events import (
    HOUR,
    Story,
    bid,
    event,
    flowed,
    prices,
    rates,
    scheduled,
    settlement,
    withdrawn,
)


@pytest.fixture
def story():
    return Story(rates())


def ham_closed(*rtc):
    return event("ham_closed", hour=HOUR, rtc={"PJM": [str(price) for price in rtc]})


def test_import_stages(story):
    assert story.then(bid("I", "import", (30, 10), (45, 70))) == "900.00"  # 75 × 12
    assert story.then(scheduled("I", 30)) == "360.00"
    assert story.then(flowed("I", 5), prices("RT", PJM=210)) == "360.00"
    assert story["incomplete"] == 1
    assert story.then(prices("DAM", PJM=40)) == "4050.00"  # 25 × 210 − 30 × 40
    assert story["incomplete"] == 0
    assert story.then(flowed("I", 30)) == "0.00"


def test_an_import_that_overdelivers_at_a_negative_price_owes(story):
    story.then(bid("I", "import", (10, 0)), scheduled("I", 10), flowed("I", 40))
    assert story.then(prices("DAM", PJM=2), prices("RT", PJM=-30)) == "880.00"


def test_an_import_bid_only_in_the_ham_needs_no_credit_and_lacks_nothing(story):
    assert story.then(bid("I", "import", (80, 10), market="HAM"), flowed("I", 80)) == "0.00"
    assert story["incomplete"] == 0


def record(day, bids, mwh=1000, lost=0):
    imports = {"bids": bids, "mwh": mwh, "loss_mwh": lost}
    return settlement("external", 0, day=day, imports=imports)


@pytest.mark.parametrize(
    ("days", "exempt"),
    [
        ([("2024-06-15", 50)], True),
        ([("2024-06-15", 49)], False),
        ([("2024-06-16", 50)], False),
        ([("2023-12-16", 50)], True),
        ([("2023-12-15", 50)], False),
        ([("2024-05-01", 50, 1000, "249.999")], True),
        ([("2024-05-01", 50, 1000, 250)], False),
        ([("2024-05-01", 50, 0, 0)], False),
        # With 50 bids in three months, the three before do not count, for better or worse.
        ([("2024-03-16", 50), ("2024-03-15", 1, 9000, 9000)], True),
        ([("2024-03-16", 50, 100, 100), ("2024-03-15", 1, 9000, 0)], False),
        ([("2024-03-16", 49), ("2024-03-15", 1, 9000, 9000)], False),
    ],
)
def test_import_exemption(story, days, exempt):
    story.then(bid("I", "import", (10, 1)), bid("E", "export", (1, 1)))
    assert story.then(*(record(*day) for day in days)) == ("9.00" if exempt else "129.00")


def test_a_corrected_settlement_takes_the_exemption_away(story):
    assert story.then(record("2024-05-01", 60), bid("I", "import", (10, 1))) == "0.00"
    assert story.then(settlement("external", 0, day="2024-05-01")) == "120.00"


def test_export_stage_1_pools_the_bids_of_an_hour_and_bus(story):
    assert story.then(bid("A", "export", (100, 4))) == "900.00"  # EPD binds.
    assert story.then(bid("B", "export", (10, 150), (25, 50))) == "1750.00"  # 35 × 50
    assert story.then(bid("C", "export", (5, 50))) == "2000.00"  # An equal price joins in.
    assert story.then(bid("D", "export", (1, 50), location="NPX")) == "2050.00"


def test_export_stage_2_takes_the_greater_of_epd_and_the_price(story):
    story.then(bid("E", "export", (20, 100)), scheduled("E", 20))
    assert story.then(prices("DAM", PJM=33)) == "660.00"
    assert story.then(prices("DAM", PJM=-4)) == "180.00"
    assert story.then(withdrawn("E")) == "180.00"


def test_export_stage_3_pools_ham_bids_less_all_that_is_scheduled(story):
    story.then(bid("A", "export", (20, 100)), scheduled("A", 20), prices("DAM", PJM=30))
    assert story.then(bid("A", "export", (15, 90), market="HAM")) == "600.00"
    assert story.then(bid("B", "export", (25, 60), market="HAM")) == "1800.00"  # + 20 × 60


def test_each_cts_bid_counts_from_the_close_less_all_that_is_scheduled(story):
    story.then(bid("A", "export", (8, 100)), scheduled("A", 8), prices("DAM", PJM=10))
    assert story.then(bid("X", "export", market="HAM", cts=[20, 20, 0, 8])) == "80.00"
    assert story.then(ham_closed(40, 60, 10, 999)) == "360.00"  # + (480 + 720 − 80) / 4
    assert story.then(bid("Y", "export", market="HAM", cts=[0, 0, 0, 0])) == "360.00"
    assert story.then(ham_closed(4, 0, 0, 0)) == "92.00"


@pytest.mark.parametrize(
    ("actual", "rt", "expected"),
    [
        (20, 500, "600.00"),
        (26, 50, "900.00"),
        (26, -50, "600.00"),
        (15, 50, "350.00"),
        (0, 50, "0.00"),
        (15, -50, "850.00"),
    ],
)
def test_export_stage_4(story, actual, rt, expected):
    story.then(bid("E", "export", (20, 99)), bid("E", "export", (90, 99), market="HAM"))
    story.then(scheduled("E", 20), prices("DAM", PJM=30), flowed("E", actual))
    assert story.then(prices("RT", PJM=rt)) == expected


def test_an_export_bid_only_in_the_ham_reaches_stage_4_without_day_ahead_facts(story):
    story.then(bid("E", "export", (7, 99), market="HAM"), flowed("E", 6))
    assert story["incomplete"] == 1
    assert story.then(prices("RT", PJM="20.5")) == "123.00"
    assert story["incomplete"] == 0


def test_wheel_stages(story):
    assert story.then(bid("W", "wheel", (10, 40), (30, 12), (99, -1))) == "480.00"
    assert story.then(scheduled("W", 10), prices("DAM", PJM=45)) == "480.00"
    assert story.then(prices("DAM", NPX=28)) == "170.00"
    assert story.then(bid("W", "wheel", (150, 6), market="HAM")) == "236.00"  # + (150 − 139) × 6
    assert story.then(withdrawn("W")) == "1070.00"
    assert story.then(flowed("W", 4), prices("RT", PJM=30, NPX=25)) == "140.00"  # 170 − 6 × 5
    assert story.then(flowed("W", 13)) == "185.00"
    assert story.then(prices("DAM", NPX=50)) == "15.00"


def test_wheels_are_not_pooled(story):
    assert story.then(bid("V", "wheel", (10, 40)), bid("W", "wheel", (10, 10))) == "500.00"
