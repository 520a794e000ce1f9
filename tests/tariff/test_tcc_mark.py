"""26.4.2.4.2. The path A to G owes 100 a MW on each of the last ninety days."""

from datetime import date, timedelta

from tests.support.events import Story, clock, event, own
from tests.support.tccs import PATH, award, final, held, paid

TODAY = date(2025, 10, 13)
"""A one-year TCC from May has 200 days left."""


def congestion(days_ago, owed):
    day = str(TODAY - timedelta(days_ago))
    return event("congestion_prices", day=day, points={"WEST": owed + 7, "HUD VL": 7})


def market():
    outside = congestion(0, 9000), congestion(91, 9000)
    days = [congestion(ago, 100) for ago in range(1, 91)]
    return Story(clock(TODAY), *days, *outside, *final("one_year", "2025-05", "2025-03-15", 1000))


def mark(story, *events):
    return held(story, *events, account="tcc_mark")


def test_the_component_is_the_greater_of_the_two_calculations():
    story = market()
    story.then(
        award("one_year", 1000), paid(), own("congestion_rent", day="2025-10-01", amount=9000)
    )
    assert (
        story.component("tcc", own("congestion_payment", reference="a", amount=7500)) == "21500.00"
    )
    assert story.gaps() == []
    assert story.component("tcc", congestion(90, -8900)) == "3375.47"
    assert mark(story) == 1500


def test_a_portfolio_nets_its_paths_and_its_sales():
    story = market()
    assert mark(story, award("one_year", 1, mw=5)) == 100_000
    assert mark(story, award("one_year", 1, tcc="S", side="sale", mw=2)) == 60_000
    assert mark(story, award("one_month", 1, "2025-11", tcc="U", poi="G", pow="A")) == 57_000
    assert mark(story, award("one_month", 1, "2025-09", tcc="V")) == 57_000


def test_a_grandfathered_tcc_takes_the_days_of_the_longest_tcc_outstanding():
    def granted(**fields):
        return own("grandfathered_tcc", tcc="G", mw=1, first_month="2000-01", **PATH, **fields)

    assert Story(clock(TODAY), granted())["unpriced"] == 1
    story = market()
    assert mark(story, granted(), *final("two_year", "2023-05", "2023-03-01")) == 20_000
    assert mark(story, *final("two_year", "2023-11", "2023-09-01")) == 1900
    assert mark(story, *final("two_year", "2025-05", "2025-03-01")) == 56_500
    assert held(story) == 0
    assert mark(story, granted(last_day=str(TODAY))) == 56_500
    assert mark(story, granted(last_day="2025-10-12")) == 0


def test_the_longest_tcc_is_outstanding_through_its_last_day():
    """The two-year TCCs end on October 31, and the one-year TCCs 181 days later."""
    story = market()
    story.then(
        own("grandfathered_tcc", tcc="G", mw=1, first_month="2000-01", **PATH),
        *final("two_year", "2023-11", "2023-09-01"),
        *(congestion(-ahead, 100) for ahead in range(20)),
    )
    assert mark(story, clock("2025-10-31")) == 100
    assert mark(story, clock("2025-11-01")) == 18_100


def test_missing_congestion_is_unpriced_but_yesterdays_may_be_late():
    story = market()
    story.then(award("one_year", 1000), clock("2025-10-15"))
    assert story.gaps() == []
    story.then(clock("2025-10-16"))
    assert story.gaps() == ["unpriced: the path has no congestion prices for 2025-10-14"]


def test_the_component_is_0_when_both_calculations_are_negative():
    story = market()
    story.then(award("one_year", 1000, side="sale"))
    assert (held(story), mark(story), story.component("tcc")) == (-3375.47, -20_000, "0.00")


def test_the_window_ends_at_the_last_day_posted_and_a_stopped_feed_is_unpriced():
    days = [congestion(ago, 100) for ago in range(2, 92)]
    story = Story(clock(TODAY), *days, *final("one_year", "2025-05", "2025-03-15", 1000))
    assert (mark(story, award("one_year", 1000)), story.gaps()) == (20_000, [])
    assert mark(story, clock(TODAY + timedelta(50))) == 15_000
    assert story.gaps()[-1].endswith("no congestion prices for 2025-10-12 and 49 more")


def test_a_grandfathered_tcc_is_unpriced_without_the_latest_two_year_auction():
    granted = own("grandfathered_tcc", tcc="G", mw=1, first_month="2000-01", **PATH)
    story = market()
    story.then(granted)
    assert story.gaps() == [
        "unpriced: no tcc_round names an outstanding 24-month TCC, which RD needs"
    ]
    story.then(*final("two_year", "2024-11", "2024-09-01"))
    story.then(*(congestion(-ahead, 100) for ahead in range(19)), clock("2025-10-31"))
    assert story.gaps() == []
    story.then(clock("2025-11-01"))
    assert story.gaps() == ["unpriced: no tcc_round has sold 24-month TCCs since those of 2024-11"]


def test_a_daily_record_of_rents_is_due_while_a_tcc_lives():
    def rents(*days):
        return [own("congestion_rent", day=f"2025-10-{day:02}", amount=1) for day in days]

    story = market()
    story.then(award("one_year", 1000), *rents(1, 8))
    assert story.gaps() == []  # These are sums.
    story.then(*rents(2, 3, 4, 5, 7, 9, 10))
    assert story.gaps() == ["incomplete: no congestion_rent has come for 2025-10-06 and 1 more"]
    story.then(*rents(6, 11))
    assert story.gaps() == []
    story.then(award("one_month", 1, "2025-10"), clock("2026-01-01"), *rents(*range(12, 32)))
    assert story.gaps() == []
