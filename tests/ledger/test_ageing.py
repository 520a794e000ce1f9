"""What is folded is not read on the basis itself, which is the earliest day that a fold allows."""

from collections import defaultdict
from datetime import date, timedelta

import pytest

from gridcredit.events import parse_event
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from gridcredit.ledger._compaction import compact
from gridcredit.ledger.ageing import marks_needed, old_events
from gridcredit.ledger.ledger import day_of, owner_of
from gridcredit.simulate.business import other_business
from gridcredit.simulate.customers import customers_of
from tests.support.events import bid, clock, encoded, rates
from tests.support.long_story import CUSTOMERS, SHORT_RULES, LongStory, standing

LAST = "2030-01-01T00:00:00Z"


def ledger_of(rules, fields):
    ledger, events = Ledger(rules), [parse_event(encoded(it)) for it in fields]
    for event in events:
        ledger.record(event)
    ledger.reprice()
    return ledger, events


def compare_on(bases, rules, fields):
    """Return the types that were folded."""
    (whole, events), (folded, _) = ledger_of(rules, fields), ledger_of(rules, fields)
    kept, types = defaultdict(list), set()
    for event in events:
        kept[owner_of(event)] += [event] * (day_of(event) is None)
    for number, basis in enumerate(bases):
        for owner, its in kept.items():
            old, _ = old_events(folded, its, basis)
            compact(folded, owner, old)
            gone = set(map(id, old))
            kept[owner] = [it for it in its if id(it) not in gone]
            types.update(it.type for it in old)
        probes = [clock(basis) | {"time": LAST, "id": f"probe-{number:03}"}]
        for name in CUSTOMERS:
            at = {"customer": name, "hour": f"{basis}T17:00:00Z"}
            probes += (bid(kind, kind, (10, 5), **at) for kind in ("import", "virtual_supply"))
        for ledger in whole, folded:
            for probe in probes:
                ledger.record(parse_event(encoded(probe)))
        assert standing(folded) == standing(whole), basis
        for ledger in whole, folded:  # Later days are open no more.
            for name in CUSTOMERS:
                ledger.books[name].days.pop(basis).drop()
    return types


@pytest.mark.parametrize("seed", range(2))
def test_records_with_holes_and_silences(seed):
    story = LongStory(seed)
    told = [it for it in story.days(270) if it["type"] != "bid"]
    bases = [date(2024, 4, 1) + timedelta(days=14 * n) for n in range(13)]
    # A day with no settlement lets the probes count.
    told = [it for it in told if it["type"] != "settlement" or it["day"] not in map(str, bases)]
    types = compare_on(bases, SHORT_RULES, told)
    assert types >= {"settlement", "energy_charge", "congestion_prices", "tcc_award", "rates"}


def test_the_look_backs_of_the_shipped_rules():
    rules, first, last = load_rules(), date(2025, 3, 1), date(2025, 7, 1)
    told = [it.event for it in other_business(1, customers_of(1), first, last, rules)]
    types = compare_on([date(2025, 4, 30), date(2025, 5, 1), last], rules, told)
    assert types >= {"energy_month", "wtsc_month", "ancillary_prices", "energy_charge"}


def test_a_table_goes_only_if_a_later_one_has_all_its_rates():
    tables = rates("2024-01"), rates("2024-02", vsg=None), rates("2024-03", vsg=None)
    ledger, events = ledger_of(load_rules(), tables)
    old, marks = old_events(ledger, events, date(2024, 4, 1))
    assert [it.month for it in old] == ["2024-02"]
    # Restating the table that stands for it may take a rate away, so that it is read again.
    assert [bool(marks.intersection(marks_needed(ledger, it))) for it in events] == [0, 1, 1]
