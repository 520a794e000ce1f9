"""The days ahead. Expected values are model-computed."""

from datetime import date, timedelta

import pytest

from gridcredit.errors import InputError
from gridcredit.files.rulebook import load_rules
from gridcredit.whatif import check, outlook, outlooks
from tests.support import tccs
from tests.support.events import Story, bid, clock, event, examples, needing, own, support
from tests.whatif.test_check import state


def letter(amount, expires, name="LC-7"):
    fields = {"instrument": name, "kind": "letter_of_credit", "expires": expires}
    return own("collateral_instrument", amount=str(amount), **fields)


def amounts(totals):
    return totals.components, totals.bidding, totals.collateral, totals.shortfall


def test_a_letter_that_expires_is_the_cause_and_nothing_changes():
    story = Story(clock("2024-07-08"), support(100, 0), letter(900, "2024-07-09"), needing(700))
    untouched = state(story.ledger)
    found = outlook(story.ledger, "ACME", 5).to_json()
    assert state(story.ledger) == untouched
    assert (found["first_short"], found["amount"]) == ("2024-07-10", "600.00")
    assert found["cause"] == "letter of credit LC-7 for $900.00 expires on 2024-07-09"
    assert (story["returnable"], found["returnable"]) == ("300.00", "0.00")
    assert outlook(story.ledger, "ACME", 1).first_short is None


def test_a_check_counts_only_support_that_lasts_through_the_last_day_bid_for():
    ledger = Story(clock("2024-07-08"), support(100, 0), letter(900, "2024-07-10")).ledger
    in_time = needing(700)
    later = bid("X", "wheel", (1, 1), hour="2024-07-11T00:00:00-04:00")
    assert check(ledger, "ACME", [in_time]).fits
    answer = check(ledger, "ACME", [in_time, later]).to_json()
    assert (answer["verdict"], answer["after"]["shortfall"]) == ("short", "601.00")
    assert (answer["binding"]["limit"], answer["support_through"]) == ("100.00", "2024-07-11")
    assert "900.00 of instrument LC-7 is not counted" in answer["reasons"][-1]["text"]


@pytest.mark.slow
@pytest.mark.parametrize("start", ["2025-04-10", "2025-10-15", "2026-04-10"])
def test_each_day_has_the_amounts_that_its_clock_would_give(start):
    story = Story(*examples(), clock(start) | {"time": "2040-01-01T00:00:00Z"})
    found, moved = outlooks(story.ledger, list(story.ledger.books), 45), 0
    for number in range(46):
        day = date.fromisoformat(start) + timedelta(days=number)
        story.then(clock(day) | {"time": f"2041-01-01T00:{number:02}:00Z"})
        for each in found:
            real, ahead = story.ledger.totals()[each.customer], each.days[number]
            if amounts(ahead.totals) != amounts(real):  # Only silence can part them.
                assert real.unpriced, (each.customer, day)
                assert ahead.totals.requirement > real.requirement
            moved += len(ahead.moves)
    assert moved


def test_the_silence_of_the_congestion_prices_is_no_change():
    days = [date(2025, 6, 1) - timedelta(days=n) for n in range(1, 91)]
    posted = [event("congestion_prices", day=str(it), points={"A": 100, "G": 0}) for it in days]
    held = tccs.award("one_year", "0"), tccs.paid()
    story = Story(clock("2025-06-01"), *posted, *held, support(0, 10**6))
    found = outlook(story.ledger, "ACME", 200)
    # 334 days remain on June 1, at $100 a day.
    marks = [it.totals.components["tcc"] for it in found.days]
    assert marks == [(334 - n) * 100_00 for n in range(201)]
    assert {it.totals.unpriced for it in found.days} == {story["unpriced"]}


def test_a_dated_rule_and_a_capability_period_are_named(tmp_path):
    rules = tmp_path / "later.toml"
    rules.write_text(
        'name = "Later"\neffective = 2025-04-20\n[unsecured]\nsection = "26.4.1"\ncap = 500\n'
    )
    summer = [own("wtsc_month", month=f"2024-{n:02}", amount="620") for n in range(5, 11)]
    latest = own("wtsc_month", month="2025-03", amount="0")
    story = Story(clock("2025-04-15"), support(2000, 0), *summer, latest, rules=load_rules([rules]))
    found = outlook(story.ledger, "ACME").to_json()
    assert [(it["day"], it["kind"], it["change"]) for it in found["changes"]] == [
        ("2025-04-20", "rule", "-1500.00"),
        ("2025-05-01", "period", "1033.33"),
    ]
    assert (found["first_short"], found["amount"]) == ("2025-05-01", "533.33")


def test_it_needs_a_date_and_a_sane_length():
    ledger = Story(letter(900, "2024-07-09"), needing(700)).ledger
    with pytest.raises(InputError, match="no clock"):
        outlook(ledger, "ACME")
    with pytest.raises(InputError, match="0 to 366"):
        outlook(ledger, "ACME", 367, date(2024, 7, 8))
    assert outlook(ledger, "ACME", 3, date(2024, 7, 8)).first_short.day == date(2024, 7, 10)
