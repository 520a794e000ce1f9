"""A large pool is priced from running sums, and must come to what pricing it afresh gives."""

from collections import Counter
from decimal import Decimal
from random import Random

import pytest

from gridcredit.events import parse_event
from gridcredit.events._decoder import decode_event
from gridcredit.explain.trials import trials
from gridcredit.ledger import tally, trades
from gridcredit.ledger.long_curve import LongCurve
from gridcredit.ledger.position import Sums
from gridcredit.tariff import exports
from gridcredit.tariff.curves import maximum_payment, total_mwh
from gridcredit.tariff.money import exact, to_cents
from gridcredit.tariff.working import Working
from gridcredit.whatif.sandbox import try_bids
from tests.support.events import (
    HOUR,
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
    settlement,
    withdrawn,
)

NAMES = [f"B{number}" for number in range(90)]
BUSES = ["PJM_GEN_KEYSTONE"] * 12 + ["24065", "NEW NAME"]


def mwh(random):
    return random.choice([0, 10, random.randrange(90_000) / 1000, random.randrange(900) / 10])


def price(random):
    return random.choice([25, random.randrange(-5000, 30_000) / 100, random.randrange(99)])


def any_bid(random, name):
    kinds = ["export"] * 30 if name < "B5" else ["virtual_load", "virtual_supply"] * 15
    kind = random.choice([*kinds, "import", "wheel", "export", "virtual_load"])
    blocks = [(mwh(random), price(random)) for _ in range(random.randint(0, 4))]
    if kind != "export":
        return bid(name, kind, *blocks)
    fields = {"location": random.choice(BUSES), "market": random.choice(["DAM", "HAM"])}
    if fields["market"] == "HAM" and random.random() < 0.4:
        fields["cts"] = [str(mwh(random) * 30) for _ in range(4)]
    scale = 10 if fields["market"] == "HAM" else 1  # HAM bids count only above all the schedules.
    return bid(name, kind, *((size * scale, cost) for size, cost in blocks), **fields)


def any_event(random, told):
    name = random.choice(NAMES)
    rate = random.choice([None, "9", "150.5"])
    weights = {
        lambda: any_bid(random, name): 40,
        lambda: withdrawn(name, random.choice(["DAM", "HAM"])): 4,
        lambda: scheduled(name, mwh(random)): 12,
        lambda: flowed(name, mwh(random)): 12,
        lambda: random.choice(told): 3,
        lambda: retraction(random.choice(told)): 6,
        lambda: prices(random.choice(["DAM", "RT"]), PJM=price(random), J=1): 1,
        lambda: event("ham_closed", hour=HOUR, rtc={"PJM": [str(price(random))] * 4}): 1,
        lambda: rates(random.choice(["2024-06", "2024-07"]), epd=rate, vlg=rate): 1,
        lambda: clock(f"2024-07-{random.choice(['09', '10', '12', '17'])}"): 2,
        lambda: event("places", ptids={"NEW NAME": random.choice([24065, 7])}): 0.5,
        lambda: settlement(random.choice(["external", "virtual"]), 5): 0.1,
    }
    fields = random.choices(list(weights), list(weights.values()))[0]()
    return fields | {"time": random.choice(told)["time"]} if random.random() < 0.15 else fields


def check_against_afresh(book):
    """An explanation reads every transaction, and no running sum."""
    sums = Sums("ACME")
    for position in book.positions():
        work = Working(shown=True)
        with exact():
            assert position.cents == to_cents(position.value(work)), position.name
        assert set(position.gaps) == set(work.gaps), position.name
        sums.count(position.gaps, 1)
    assert +Counter(book.sums.gaps) == +Counter(sums.gaps)
    assert book.sums.overdue == sums.overdue


def tried(ledger, proposals):
    book = ledger.books["ACME"]
    found = [it.cents for it in trials(ledger.market, list(book.positions()))]
    after, touched = try_bids(ledger.market, book, proposals)
    return found, after.totals(), [(*it[:3], set(it.gaps)) for it in touched]


@pytest.mark.parametrize("seed", range(4))
def test_running_sums_give_what_pricing_afresh_gives(seed, monkeypatch):
    random = Random(seed)
    told = [any_bid(random, name) for name in NAMES]
    story, tallied = Story(*told), set()
    ledger, book = story.ledger, story.ledger.books["ACME"]
    for step in range(150):
        for _ in range(random.choice([1, 1, 1, 1, 2, 5, 30 if step % 10 == 0 else 1])):
            told.append(any_event(random, told))
            read = decode_event if step % 2 else parse_event
            ledger.apply(read(encoded(told[-1])))
        ledger.reprice()
        tallied |= {type(it) for it in book.positions() if it.tally}
        if step % 30 == 0:
            proposals = [parse_event(encoded(any_bid(random, it))) for it in ("B1", "B7", "B0A")]
            found = tried(ledger, proposals)
            with monkeypatch.context() as patch:
                patch.setattr(trades, "LARGE_POOL", len(NAMES) * 2)
                assert found == tried(ledger, proposals)
        check_against_afresh(book)
    assert tallied == {trades.Exports, trades.Virtuals}


def test_a_shortened_curve_keeps_its_total_and_its_maximum_payment():
    random, blocks, curve = Random(1), [], LongCurve([])
    with exact():
        for step in range(900):
            if blocks and random.random() < (0.2 if step < 450 else 0.9):
                curve.remove(blocks.pop(random.randrange(len(blocks))))
            else:
                blocks.append((Decimal(str(price(random))), Decimal(str(mwh(random)))))
                curve.add(blocks[-1])
            less = total_mwh(blocks) * random.choice([0, 0, 1, 5, 9, 12]) / 10
            short = curve.shortened(less)
            assert total_mwh(short) == total_mwh(blocks)
            assert maximum_payment(short, less)[0] == maximum_payment(blocks, less)[0]


def test_an_event_in_a_large_pool_reads_little_of_it(monkeypatch):
    random = Random(1)
    story = Story(rates())
    for number in range(2000):
        fields = bid(f"B{number}", "export", (10, random.randrange(20_000) / 100))
        story.ledger.apply(parse_event(encoded(fields)))
    story.then()
    read = []

    def counting(function):
        return lambda items, *more: read.append(len(items)) or function(items, *more)

    monkeypatch.setattr(tally, "each_export", counting(exports.each_export))
    monkeypatch.setattr(exports, "maximum_payment", counting(maximum_payment))
    story.then(bid("B7", "export", (20, 150)))
    as_it_was, as_it_is, blocks = read
    assert (as_it_was, as_it_is) == (1, 1)
    assert blocks < 300


def test_a_new_day_reprices_only_what_lacks_a_fact():
    kinds = ("import", "export", "wheel", "virtual_load")
    whole = [it for kind in kinds for it in (bid(kind, kind, (1, 1)), scheduled(kind, 1))]
    story = Story(rates(), prices("DAM", PJM=1, NPX=1), *whole, bid("late", "import", (1, 1)))
    story.ledger.apply(parse_event(encoded(clock("2024-07-10"))))
    assert [it.name for it in story.ledger._stale] == [f"import {HOUR} at PJM, bid late"]
    assert story["overdue"] == 1


@pytest.mark.parametrize("kind", ["import", "export", "wheel", "virtual_load"])
def test_a_new_day_finds_any_one_fact_that_is_lacking(kind):
    facts = [scheduled("B", 1), flowed("B", 1)]
    facts += [prices(market, **{bus: 1}) for market in ("DAM", "RT") for bus in ("PJM", "NPX")]
    for lacking in [*facts, None]:
        story = Story(rates(), bid("B", kind, (1, 1)), *(it for it in facts if it is not lacking))
        for day in ("10", "12", "17", "12", "10", "09"):
            story.then(clock(f"2024-07-{day}"))
            check_against_afresh(story.ledger.books["ACME"])
