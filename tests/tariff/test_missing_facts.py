"""Take any one fact that is due from a complete record: the figure holds, or a gap is shown."""

from datetime import date, timedelta
from random import Random

import pytest

from gridcredit.events import event_from
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from tests.support import complete_records as records
from tests.support.events import Story, clock

SEEDS = {records.dsasp: 3, records.tcc_mark: 8, records.tcc_award: 40}


def figures(events):
    ledger = Ledger(load_rules())
    for each in events:
        ledger.apply(each)
    totals = ledger.book("ACME").totals()
    return totals.requirement, totals.unpriced + totals.incomplete


@pytest.mark.slow
@pytest.mark.parametrize("teller", records.TELLERS, ids=lambda teller: teller.__name__)
def test_without_a_fact_that_is_due_the_figure_does_not_fall_or_a_gap_is_shown(teller):
    falls = 0
    for seed in range(SEEDS.get(teller, 20)):
        random = Random(f"{teller.__name__} {seed}")
        today = date(2025, 1, 1) + timedelta(random.randrange(730))
        if teller is records.tcc_award and seed % 2:  # TCCs end in these months.
            today = date(2026, random.choice([4, 10]), random.randint(1, 30))
        told = [clock(today), *teller(random, today)]
        events = [event_from(each) for each in told]
        whole, gaps = figures(events)
        assert (whole > 0, gaps) == (True, 0), seed
        for n, fact in enumerate(told):
            if not fact.get("optional"):
                without, gaps = figures(events[:n] + events[n + 1 :])
                assert without >= whole or gaps, (seed, today, fact)
                falls += without < whole and fact["type"] != "clock"
    assert falls, "no fact mattered, so nothing was tested"


@pytest.mark.parametrize(
    ("case", "requirement", "more"),
    [
        ("energy-after-midnight", "1600000.00", {}),
        ("rmr-lump-sum", "0.00", {}),
        ("lone-customer-over-cap", "60000000.00", {"shortfall": "10000000.00", "over_cap": 1}),
        ("over-cap-flag", "0.00", {}),
        ("bop-may-to-october", "411413.63", {}),
        ("grandfathered-only-monthly-round", "8000.00", {"unpriced": 1}),
        ("icap-last-months-position", "0.00", {"incomplete": 1}),
        ("trueup-no-four-month", "0.00", {"incomplete": 1}),
        ("trueup-tiny-month", "1000000.00", {}),
    ],
)
def test_the_shared_cases(shared, case, requirement, more):
    lines = (shared / f"cases/faults/components/{case}.jsonl").read_bytes().splitlines()
    found = Story(*lines).report()["A"]
    flags = {"unpriced": 0, "incomplete": 0, "over_cap": 0}
    expected = {"operating_requirement": requirement} | flags | more
    assert {name: found[name] for name in expected} == expected
