"""26.4.2.6. The rates are VSG 20 and VLG 15."""

from tests.support.events import Story, bid, flowed, rates, scheduled


def test_the_greater_side_until_evaluated_and_then_the_net():
    story = Story(rates())
    assert story.then(bid("S", "virtual_supply", (10, 1), (20, 2))) == "600.00"
    assert story.then(bid("L", "virtual_load", (35, 1))) == "600.00"
    assert story.then(bid("M", "virtual_load", (15, 1), location="n.y.c.")) == "750.00"
    assert story.then(scheduled("S", 10)) == "950.00"
    assert story.then(scheduled("L", 35), scheduled("M", 0)) == "375.00"
    assert story.then(scheduled("L", 4)) == "120.00"
    assert story["components"]["virtual"] == "120.00"


def test_other_hours_do_not_net():
    story = Story(rates(), bid("S", "virtual_supply", (10, 1)))
    later = bid("L", "virtual_load", (10, 1), hour="2024-07-10T13:00:00-04:00")
    assert story.then(later) == "350.00"


def test_a_real_time_schedule_without_a_dam_schedule_is_incomplete():
    story = Story(rates(), bid("S", "virtual_supply", (10, 1)), flowed("S", 0))
    assert story["incomplete"] == 1
