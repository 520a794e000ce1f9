"""Reading one customer from a real Redis, while a monitor writes to it."""

from datetime import UTC, datetime

import pytest

from gridcredit.errors import StateError
from gridcredit.events import event_from
from gridcredit.explain import explain_change
from gridcredit.explain.history import HistoryDeleted
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.ledger import UnknownCustomer
from gridcredit.store.queries._ledgers import Ledgers, read_customer
from gridcredit.store.queries._past import read_history
from gridcredit.tariff.calendar import local_text
from tests.support.events import DAY, Story, bid, event, rates, settlement
from tests.support.rig import open_rig
from tests.support.stories import random_story

LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)


@pytest.fixture
async def rig(redis_url, prefix):
    async with open_rig(redis_url, prefix, partitions=1, now="2025-02-19T21:20:00Z") as opened:
        yield opened


@pytest.fixture
def ledgers(rig):
    return Ledgers(rig.database)


async def cents(ledgers, customer="ACME"):
    async with ledgers.view(customer) as view:
        assert view.warnings == ()
        return view.ledger.priced(customer).totals().requirement


async def test_the_cache_follows_the_monitor_with_one_market_and_writes_nothing(rig, ledgers):
    events, story, markets = random_story(3, length=240), Story(), set()
    for number in range(6):
        some = events[number * 40 :][:40]
        story.then(*some)
        await rig.take(*some)
        saved = await rig.saved()
        for customer in ("C0", "C1")[: 1 + number % 2]:
            async with ledgers.view(customer) as view:
                assert view.ledger.priced(customer).totals() == story.ledger.totals()[customer]
                assert view.warnings == ()
                markets.add(view.ledger.market)
        assert await rig.saved() == saved
    assert len(markets) == 1
    with pytest.raises(UnknownCustomer):
        await cents(ledgers, "c0")


async def test_the_cache_drops_an_archived_day(rig, ledgers):
    await rig.take(rates(), bid("I", "import", (10, 1)))
    assert await cents(ledgers) == 12000
    await rig.take(settlement("external", 7), event("closed_through", day=DAY))
    async with ledgers.view("ACME") as view:
        assert (view.ledger.books["ACME"].days, view.warnings) == ({}, ())


async def test_the_cache_takes_up_changed_rules(rig, ledgers):
    cts = bid("E", "export", market="HAM", cts=[1] * 4)
    await rig.take(cts, event("ham_closed", hour=cts["hour"], rtc={"PJM": [10] * 4}))
    assert await cents(ledgers) == 1000
    text = 'name = "Ours"\neffective = 2020-01-01\n[cts]\nsection = "x"\nhourly_weight = 0.5\n'
    rig.restart(rules=rules_from_texts((text,)))
    await rig.take()
    assert await cents(ledgers) == 2000


async def test_the_cache_notices_a_redis_that_went_back_or_was_emptied(rig, ledgers):
    await rig.take(rates(), bid("I", "import", (1, 1)))
    saved = await rig.saved()
    await rig.take(bid("I", "import", (2, 1)))
    assert await cents(ledgers) == 2400
    await rig.go_back_to(saved)
    assert await cents(ledgers) == 1200

    await rig.go_back_to({})  # The new logs get the old ones' names, and a later commit.
    rig.start_afresh(partitions=1)
    await rig.take(rates(), bid("I", "import", (5, 1)))
    await rig.take()
    assert await cents(ledgers) == 6000
    await rig.go_back_to({})
    with pytest.raises(StateError, match="holds no figures"):
        await cents(ledgers)


async def test_logs_that_do_not_give_the_stored_figures_are_reported(rig):
    await rig.take(rates(), bid("I", "import", (1, 1)))
    await rig.take(bid("I", "import", (2, 1)))
    [log] = [key for key in await rig.saved() if f":log:{DAY}:".encode() in key]
    await rig.database.redis.rpop(log)
    [warning] = (await read_customer(rig.database, "ACME")).warnings
    assert "operating_requirement is 12.00 here and 24.00 there" in warning


async def test_recorded_time_shows_what_the_desk_saw(rig):
    early, late = bid("A", "import", (1, 1)), bid("B", "import", (2, 1))
    seen = await rig.take(rates(time="2024-07-01T00:00:00Z"), late)
    await rig.take(early)
    for recorded, start, cause in [(True, seen, early), (False, event_from(early).time, late)]:
        history = await read_history(rig.database, "ACME", start, recorded=recorded)
        [new_bids] = explain_change(history, start).causes
        assert [effect.event.id for effect in new_bids.effects] == [cause["id"]]


async def test_an_archived_day_is_explained_until_it_is_deleted(rig):
    await rig.take(rates(), bid("I", "import", (10, 1)))
    settled = settlement("external", 7)
    await rig.take(settled, event("closed_through", day=DAY))
    change = explain_change(await read_history(rig.database, "ACME", LONG_AGO), LONG_AGO)
    causes = {cause.key: cause.cents for cause in change.causes}
    assert (causes, change.warnings) == ({"new_bids": 12000, "settlements": -11300}, ())

    await rig.take(event("closed_through", day="2024-09-01"))
    start = event_from(settled).time
    advice = f"through {DAY} have been deleted.*start at {local_text(start)}"
    with pytest.raises(HistoryDeleted, match=advice):
        await read_history(rig.database, "ACME", LONG_AGO)
    change = explain_change(await read_history(rig.database, "ACME", start), start)
    assert (change.before.requirement, change.warnings) == (700, ())
