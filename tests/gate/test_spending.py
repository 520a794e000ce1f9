"""A customer that sends anything, against an honest ISO. `make spend` plays many more seeds."""

from collections import Counter
from datetime import date

import pytest

from gridcredit.ledger import trades
from gridcredit.monitor.gate import _decision_reader
from gridcredit.office import plan
from gridcredit.whatif import _changes, fit, ruling
from tests.gate.spending.services import InMemory, OnRig
from tests.gate.spending.story import Broken, Story
from tests.support.rig import open_rig

pytestmark = pytest.mark.slow


async def test_credit_is_spent_once():
    seen = Counter()
    for seed in range(100):
        seen += await Story(seed, InMemory()).play()
    reasons = {"fits", "lowers", "short", "closed", "suspended", "stated", "unpriced"}
    others = {"CTS bid", "return made", "return refused", "the tariff's exception"}
    assert set(seen) == reasons | others


async def on_a_rig(seed, redis_url, prefix):
    async with open_rig(redis_url, prefix, now="2025-01-01T00:00:00Z") as rig:
        try:
            return await Story(seed, OnRig(rig)).play()
        finally:
            await rig.database.clear()


async def test_credit_is_spent_once_through_a_monitor_and_an_office(redis_url, prefix):
    seen = Counter()
    for seed in range(6):
        seen += await on_a_rig(seed, redis_url, prefix)
    assert {"fits", "closed", "return made"} <= set(seen)


def giving(value):
    return lambda *_, **__: value


@pytest.mark.parametrize(
    ("owner", "name", "bug", "first", "finding"),
    [
        (_changes, "_close_of", giving(""), 0, "a closed market was changed"),
        (_changes, "_repeats", giving(False), 0, "an honest batch was rejected"),
        (_changes, "_buys_no_more", giving(True), 30, "a suspended customer asked for more"),
        (_changes, "EtaConversion", type(None), 0, "what the ISO states was lowered"),
        (trades, "cts_estimate", giving(0), 0, "the customer is short"),
        (ruling, "_counting_reserve", lambda totals: totals, 0, "the customer is short"),
        (fit, "uncovered_mwh", giving(()), 0, "no decision warned of MWh that hold no credit"),
        (plan, "last_day_bid_for", giving(date.min), 135, "the customer's bids outlast"),
    ],
)
async def test_the_stories_find_a_planted_bug(monkeypatch, owner, name, bug, first, finding):
    """Each begins near a seed that finds it, to save time."""
    monkeypatch.setattr(owner, name, bug)
    with pytest.raises(Broken, match=finding):
        for seed in range(first, first + 1000):
            await Story(seed, InMemory()).play()


async def test_the_stories_find_a_gate_that_does_not_wait_for_a_return(
    monkeypatch, redis_url, prefix
):
    async def nobody(_):
        return None

    monkeypatch.setattr(_decision_reader, "customer_being_lowered", nobody)
    with pytest.raises(Broken, match="the customer is short"):
        for seed in range(200):
            await on_a_rig(seed, redis_url, prefix)
