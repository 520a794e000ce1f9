"""The synthetic market: seeded, valid, in order, and with every kind and stage."""

import json
import os
import subprocess
import sys
from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from itertools import islice

import pytest

from gridcredit.errors import InputError
from gridcredit.events import parse_event
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger.totals import COUNTS
from gridcredit.simulate import Market, Phase, encode
from gridcredit.simulate.customers import customers_of
from gridcredit.simulate.prices import SyntheticPrices
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.working import Working

pytestmark = pytest.mark.slow


def parsed(market, through=Phase.CLOSING):
    return [parse_event(encode(event)) for event in market.events(through)]


def ledger_of(events):
    ledger = Ledger(load_rules())
    for event in events:
        ledger.apply(event)
    return ledger


def test_a_seed_gives_the_same_events_in_any_process():
    program = "from gridcredit.simulate import *; print(list(Market(seed=7).events()))"
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": hashing}, text=True
        )
        for hashing in ("1", "2")
    }
    assert printed == {f"{list(Market(seed=7).events())}\n"}
    assert list(Market(seed=7).events()) != list(Market(seed=8).events())


@pytest.mark.parametrize("first_day", ["2024-11-01", "2025-03-07", "2024-12-29", "2005-04-02"])
def test_consecutive_days_are_valid_in_order_and_end_paid_up(first_day):
    market = Market(customers=6, bid_hours=60, first_day=date.fromisoformat(first_day), days=5)
    events = parsed(market)
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert len({event.id for event in events}) == len(events)
    references = [event.reference for event in events if event.type == "payment"]
    assert len(set(references)) == len(references)
    totals = ledger_of(events).totals()
    assert len(totals) == 6
    assert {each.requirement for each in totals.values()} == {0}
    assert not any(getattr(each, gap) for each in totals.values() for gap in COUNTS)
    unsettled = ledger_of(parsed(market, Phase.REAL_TIME)).totals().values()
    assert all(each.requirement for each in unsettled)
    assert not any(getattr(each, gap) for each in unsettled for gap in COUNTS)


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 11, 3), 25), (date(2025, 3, 9), 23)])
def test_a_clock_change_has_its_hours(day, hours):
    events = parsed(Market(first_day=day, customers=30))
    for kind in ("prices", "ham_closed", "dam_schedule"):
        assert len({event.hour for event in events if event.type == kind}) == hours


@pytest.mark.parametrize("first_day", ["2024-11-01", "2025-04-30", "2024-12-31", "2025-03-09"])
def test_the_other_business_lacks_nothing_on_any_date(first_day):
    day = date.fromisoformat(first_day)
    market = Market(customers=5, bid_hours=5, first_day=day, days=2, all_components=True)
    events, ledger = parsed(market), Ledger(load_rules())
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert len({event.id for event in events}) == len(events)
    for event in events:
        ledger.apply(event)
        if event.type == "clock":
            totals = ledger.totals().values()
            assert all(each.requirement for each in totals)
            assert not any(getattr(each, gap) for each in totals for gap in COUNTS)


def test_no_number_is_a_float():
    fractions = []
    json.loads(json.dumps(list(Market().events())), parse_float=fractions.append)
    assert fractions == []


@pytest.mark.parametrize("seed", range(3))
def test_the_whole_life_cycle_occurs(seed):
    events = parsed(Market(seed=seed, customers=30))
    assert {event.type for event in events} >= {
        *("rates", "clock", "credit_support", "bid", "bid_withdrawn", "prices", "dam_schedule"),
        *("ham_closed", "rt_schedule", "settlement", "payment", "closed_through"),
    }
    assert {event.type for event in events} <= EVENT_TYPES.keys()
    bids = [event for event in events if event.type == "bid"]
    assert {(bid.market, bid.kind, bid.cts is not None) for bid in bids} == {
        *(("DAM", kind, False) for kind in ("virtual_supply", "virtual_load")),
        *((at, kind, False) for at in ("DAM", "HAM") for kind in ("import", "export", "wheel")),
        ("HAM", "export", True),
    }
    assert max(Counter((bid.bid, bid.hour, bid.market) for bid in bids).values()) == 2
    prices = Counter((event.market, event.hour) for event in events if event.type == "prices")
    assert {market for (market, _), count in prices.items() if count > 1} == {"RT"}


def test_every_stage_is_reached():
    ledger, seen = Ledger(load_rules()), set()
    for event in parsed(Market()):
        ledger.apply(event)
        for position in ledger.reprice():
            work = Working(shown=True)
            with exact():
                position.value(work)
            seen |= {step.title.rpartition(": ")[2] for step in work.steps if step.amount}
    last = {"import": 3, "export": 4, "wheel": 4, "virtual": 2}
    assert seen >= {f"{kind} stage {n}" for kind in last for n in range(1, last[kind] + 1)}
    assert "export stage 3, CTS" in seen


def test_only_the_importers_who_deliver_are_exempt():
    books = ledger_of(parsed(Market(), Phase.BIDDING)).books
    importers = [customer for customer in customers_of(12) if "import" in customer.kinds]
    exempt = [books[each.name].days[Market.first_day].terms.exempt for each in importers]
    assert exempt == [each.delivers for each in importers]
    assert set(exempt) == {True, False}


def test_schedules_and_settlements_follow_from_the_published_bids_and_prices():
    events = parsed(Market())
    lbmp, bids, curves, scheduled, actual = defaultdict(dict), {}, {}, {}, {}
    for event in events:
        if event.type == "prices":
            lbmp[event.market, event.hour] |= event.lbmp
        elif event.type in ("bid", "bid_withdrawn"):
            bids.setdefault((event.bid, event.hour), event)
            if event.market == "DAM":
                curves[event.bid, event.hour] = getattr(event, "blocks", ())
        elif event.type in ("dam_schedule", "rt_schedule"):
            (scheduled if event.topic == "dam" else actual)[event.bid, event.hour] = event.mwh
    assert scheduled.keys() == curves.keys()
    assert actual.keys() == {key for key, bid in bids.items() if "virtual" not in bid.kind}

    owed, outcomes = Counter(), set()
    for key, bid in bids.items():
        dam, rt = (
            at[bid.sink] - at[bid.source] if bid.sink else at[bid.location]
            for at in (lbmp["DAM", bid.hour], lbmp["RT", bid.hour])
        )
        sells, blocks = bid.kind in ("import", "virtual_supply"), curves.get(key, ())
        taken = [each for each in blocks if (each.price <= dam if sells else each.price >= dam)]
        mwh = sum(each.mwh for each in taken)
        assert scheduled.get(key, 0) == mwh
        outcomes.add("none" if not taken else "all" if len(taken) == len(blocks) else "part")
        value = mwh * dam + (actual.get(key, 0) - mwh) * rt
        scope = "virtual" if "virtual" in bid.kind else "external"
        owed[bid.customer, scope] += -value if sells else value
    assert outcomes == {"none", "part", "all"}
    settled = [e for e in events if e.type == "settlement" and e.day == Market.first_day]
    assert {(each.customer, each.scope): each.amount for each in settled} == {
        key: Decimal(to_cents(amount)) / 100 for key, amount in owed.items()
    }


def test_stopping_early_leaves_the_earlier_phases_as_they_were():
    market = Market(customers=3, days=2)
    whole = [each for each in market.timeline() if each.event["type"] != "clock"]
    for through in Phase:
        part = [each for each in market.timeline(through) if each.event["type"] != "clock"]
        assert part == [each for each in whole if each.phase <= through]
        assert through in {each.phase for each in part}


def test_it_scales_by_customers_and_bid_hours():
    events = Market(customers=400, bid_hours=23).events(Phase.HOUR_AHEAD)
    hours = {(e["customer"], e["bid"], e["hour"]) for e in events if e["type"] == "bid"}
    assert Counter(Counter(customer for customer, _, _ in hours).values()) == {23: 400}


def test_a_day_is_not_made_before_its_turn():
    asked = []

    class Watched(SyntheticPrices):
        def day(self, day):
            asked.append(day)
            return super().day(day)

    events = Market(days=90, prices=Watched(1, load_rules())).events()
    assert len(list(islice(events, 1000))) == 1000
    assert asked == [Market.first_day]


def test_real_time_prices_spike_in_the_evening():
    for seed in range(10):
        hours = SyntheticPrices(seed, load_rules()).day(date(2025, 1, 21))
        assert hours[18].rt["J"] > 3 * hours[18].dam["J"]


@pytest.mark.parametrize(
    "wrong", [{"customers": 0}, {"days": 0}, {"first_day": date.min}, {"first_day": date.max}]
)
def test_an_impossible_market_is_refused(wrong):
    with pytest.raises(InputError):
        Market(**wrong)
