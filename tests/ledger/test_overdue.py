"""The facts that should have come by the clock's day."""

import pytest

from tests.support.events import (
    DAY,
    Story,
    bid,
    clock,
    flowed,
    prices,
    rates,
    scheduled,
    settlement,
    withdrawn,
)


@pytest.mark.parametrize(
    ("today", "overdue"),
    [
        ("2024-07-09", 0),
        (DAY, 3),
        ("2024-07-11", 3),
        ("2024-07-12", 6),
        ("2024-07-16", 6),
        ("2024-07-17", 7),
    ],
)
def test_each_fact_is_overdue_from_its_day_and_a_shared_price_counts_once(today, overdue):
    imports = bid("A", "import", (10, 30)), bid("B", "import", (10, 30))
    assert Story(rates(), *imports, clock(today))["overdue"] == overdue


def test_an_overdue_fact_stops_counting_when_it_comes():
    story = Story(rates(), bid("I", "import", (10, 30)), clock("2024-07-20"))
    facts = scheduled("I", 10), prices("DAM", PJM=40), prices("RT", PJM=9), flowed("I", 0)
    for left, fact in zip((4, 3, 2, 1, 0), (*facts, settlement("external", 0)), strict=True):
        story.then(fact)
        assert story["overdue"] == left


def test_nothing_is_overdue_that_will_never_come():
    unaccepted = bid("I", "import", (10, 30)), scheduled("I", 0)
    virtual = bid("V", "virtual_load", (10, 30)), scheduled("V", 10)
    taken_back = bid("E", "export", (10, 30)), withdrawn("E")
    assert Story(rates(), *unaccepted, *virtual, *taken_back, clock("2024-07-16"))["overdue"] == 0
    assert Story(rates(), *taken_back, clock("2025-01-01"))["overdue"] == 0
