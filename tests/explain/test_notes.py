"""A result that follows the tariff and may surprise has a note, which is no gap."""

import pytest

import gridcredit
from gridcredit.explain import Selection, explain
from gridcredit.explain.formats import render
from tests.support.events import Story, clock, event, own, support
from tests.support.tccs import PATH, award, paid
from tests.tariff.test_bidding import in_the_city
from tests.tariff.test_billing import caps, months, settled

UNPAID = [clock("2026-01-05"), award("six_month", 400)]


def notes(story, *events):
    story.then(*events)
    explained = explain(story.ledger, "ACME")
    parts = (*explained.requirement, *explained.support)
    return " ".join(note for part in parts for each in part.positions for note in each.notes)


def test_a_sale_of_more_than_is_held():
    story = Story(clock("2025-06-01"), award("one_year", 9, tcc="S", side="sale", mw=5))
    assert "For 2025-06 the customer has sold 5 MW more than it holds" in notes(story)
    assert "sold 5 MW more" in notes(story, award("one_year", 9, tcc="Other", mw=5, pow="H"))
    assert "For 2025-11 the" in notes(story, award("six_month", 9, mw=5))
    assert "sold 2 MW more" in notes(story, award("one_year", 9, mw=3))
    granted = own("grandfathered_tcc", tcc="G", mw=2, first_month="2000-01", **PATH)
    assert notes(story, granted) == ""


def test_a_fixed_price_tccs_last_months():
    story = Story(clock("2025-10-31"), award("one_year", 9000, fixed_price=True), paid())
    assert notes(story) == ""
    assert "the six-month formula subtracts all of it" in notes(story, clock("2025-11-01"))
    assert "the one-month formula subtracts all of it" in notes(story, clock("2026-04-01"))


def test_a_tcc_that_was_never_paid_for():
    story = Story(*UNPAID)
    assert "expired and was never paid" in notes(story)
    assert (story.then(), story.gaps()) == ("400.00", [])
    assert notes(story, paid()) == ""
    assert "Year two has begun" in notes(story, award("two_year", 400, "2024-05"))
    assert notes(story, paid(year=2)) == ""


def test_true_ups_that_a_small_month_or_a_settlement_of_0_decides():
    story = Story(caps(), *settled("initial", "2024-01", 100, 9900, 50_000))
    assert notes(story, *settled("four_month", "2024-01", 120, 11_880)) == ""
    small = notes(story, *settled("four_month", "2024-01", 200, 9900))
    assert "average 1%, and the component would not apply" in small
    assert "of 2024-02 is 0" in notes(story, *settled("four_month", "2024-02", 0))


def test_the_other_notes():
    owed = own("rmr_obligation", generator="G", monthly=5, first_month="2025-01", months=6)
    early = months("rmr_repayment", "2024-12", 5, generator="G")
    assert "2024-12, outside the term" in notes(Story(owed, *early))
    this_month = months("wtsc_month", "2025-06", 5)
    assert "2025-06 is not over" in notes(Story(clock("2025-06-02"), *this_month))
    assert "no ucap_purchase has yet" in notes(in_the_city("2025-06-26"))
    group = event("affiliated_group", group="G", members={"ACME": 1, "B": 50_000_000})
    assert "G is over the cap, but" in notes(Story(support(0, 0), group))


@pytest.mark.parametrize("form", ["text", "csv", "html", "json"])
def test_every_format_shows_a_note(form):
    assert b"expired and was never paid" in render(explain(Story(*UNPAID).ledger, "ACME"), form)


def test_the_positions_frame_shows_a_note():
    [note] = gridcredit.replay(UNPAID).positions()["notes"].drop_nulls()
    assert "expired and was never paid" in note


def test_the_notes_of_positions_that_are_not_listed_are_counted():
    story = Story(*UNPAID, award("six_month", 900, tcc="U"))
    [part] = explain(story.ledger, "ACME", Selection(top=1)).requirement
    assert part.others[0].label == "3 positions not shown, 1 with notes"
