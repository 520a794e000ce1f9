"""Repricing does no more work for years of daily facts than for months of them."""

import cProfile
from datetime import date, timedelta

from gridcredit.events import event_from
from tests.support.events import Story, clock, own

TODAY = date(2025, 6, 21)


def daily(day, amount):
    return [
        *(own(type, day=str(day), amount=amount) for type in ("energy_charge", "congestion_rent")),
        own("ucap_purchase", reference=str(day), month="2025-06", amount=amount),
    ]


def calls_to_reprice(days):
    story = Story(clock(TODAY))
    for back in range(days, 0, -1):
        for each in daily(TODAY - timedelta(back), 1):
            story.ledger.apply(event_from(each))
    story.ledger.reprice()
    for each in daily(TODAY - timedelta(1), 11):
        story.ledger.apply(event_from(each))
    with cProfile.Profile() as profile:
        story.ledger.reprice()
    parts = story["components"]
    assert (parts["energy"], parts["tcc"], parts["ucap"]) == ("32.00", *[f"{days + 10}.00"] * 2)
    return sum(entry.callcount for entry in profile.getstats())


def test_a_correction_costs_the_same_however_long_the_record():
    short = calls_to_reprice(30)
    assert calls_to_reprice(1000) < 1.5 * short
