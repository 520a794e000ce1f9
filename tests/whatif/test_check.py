"""Whether bids would fit. Expected values are model-computed."""

import io
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcredit.errors import InputError
from gridcredit.ledger import UnknownCustomer
from gridcredit.ledger.trades import Trade
from gridcredit.tariff.rules import Rules
from gridcredit.whatif import check, headroom
from tests.support.events import (
    DAY,
    Story,
    bid,
    event,
    examples,
    flowed,
    own,
    rates,
    scheduled,
    settlement,
    support,
    withdrawn,
)
from tests.support.stories import random_story


def amounts(ledger, customer):
    return {it.name: it.cents for it in ledger.books[customer].positions() if it.cents}


def state(ledger):
    """Every object of the ledger, but for the rules, which fill caches as they are used."""
    pickler = pickle.Pickler(written := io.BytesIO())
    pickler.persistent_id = lambda it: "" if callable(it) or isinstance(it, Rules) else None
    pickler.dump(ledger)
    return written.getvalue()


@settings(max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 150), st.integers(1, 25))
def test_a_check_equals_applying_the_bids_and_changes_nothing(seed, length, size):
    markets = {"virtual": "50"} if seed % 2 else {}
    allocation = event("credit_allocation", customer="C0", markets=markets)
    story = Story(support(1000, 0, "C0"), allocation, *random_story(seed, length=length))
    batch = [each for each in random_story(seed + 1, 1, size) if each["type"].startswith("bid")]
    before, held, untouched = (
        story.ledger.totals(),
        amounts(story.ledger, "C0"),
        state(story.ledger),
    )

    answer = check(story.ledger, "C0", batch)
    assert state(story.ledger) == untouched
    assert story.ledger.totals() == before

    story.then(*(each | {"time": f"2025-01-01T00:00:{n:02}Z"} for n, each in enumerate(batch)))
    assert (answer.before, answer.after) == (before["C0"], story.ledger.totals()["C0"])
    held |= {moved.name: moved.after for moved in answer.positions}
    assert {name: cents for name, cents in held.items() if cents} == amounts(story.ledger, "C0")


def test_opposite_virtuals_net_and_the_last_cent_fits():
    ledger = Story(rates(), support(200, 100), bid("S", "virtual_supply", (10, 1))).ledger
    free = check(ledger, "ACME", [bid("L", "virtual_load", (13, 1))]).to_json()
    assert (free["fits"], free["change"], free["after"]["headroom"]) == (True, "0.00", "100.00")
    assert check(ledger, "ACME", [bid("L", "virtual_load", (20, 1))]).fits
    over = check(ledger, "ACME", [bid("L", "virtual_load", ("20.001", 1))])
    assert (over.verdict, headroom(over.before), headroom(over.after)) == ("short", 10000, -2)


def test_a_bid_needs_no_id_or_time_and_replaces_even_one_from_the_future():
    standing = bid("I", "import", (10, 1), time="2199-01-01T00:00:00Z")
    ledger = Story(rates(), support(100, 0), standing).ledger
    fields = bid("I", "import", (5, 1))
    bare = {k: v for k, v in fields.items() if k not in ("id", "time", "type", "customer")}
    answer = check(ledger, "ACME", [bare])
    assert answer.fits
    assert [moved[1:3] for moved in answer.positions] == [(12000, 6000)]
    assert check(ledger, "ACME", [bare, withdrawn("I")]).after.requirement == 0


IMPORT = bid("I", "import", (1, 1))


@pytest.mark.parametrize(
    ("known", "proposed", "verdict", "words"),
    [
        ([], bid("I", "import", (1, 1), location="NPX"), "uncertain", "no table has a rate"),
        ([bid("X", "import", (1, 1), location="NPX")], IMPORT, "uncertain", "other positions"),
        ([], bid("E", "export", market="HAM", cts=[9] * 4), "uncertain", "CTS"),
        ([IMPORT], bid("I", "export", (1, 1), market="HAM"), "uncertain", "not counted"),
        ([event("closed_through", day=DAY)], IMPORT, "closed", "are closed"),
        ([settlement("external", 0)], IMPORT, "closed", "settled"),
        ([flowed("I", 1)], IMPORT, "closed", "hour is over"),
        ([scheduled("I", 1)], IMPORT, "fits", "DAM schedule, which stands"),
        ([], withdrawn("I"), "fits", "no bid I"),
    ],
)
def test_a_bid_that_adds_nothing_for_a_reason_says_so(known, proposed, verdict, words):
    answer = check(Story(rates(), support(10**6, 0), *known).ledger, "ACME", [proposed])
    assert (answer.verdict, answer.fits) == (verdict, verdict == "fits")
    assert words in answer.reasons[0].text


def test_an_allocation_limits_the_headroom_of_its_market():
    allocation = event("credit_allocation", customer="ACME", markets={"virtual": "100"})
    ledger = Story(rates(), support(1000, 0), allocation, IMPORT).ledger
    for proposed, verdict, room in [
        (bid("S", "virtual_supply", (4, 1)), "fits", ("100.00", "20.00")),
        (bid("S", "virtual_supply", (6, 1)), "short", ("100.00", "-20.00")),
        (bid("I", "import", (75, 1)), "fits", ("888.00", "0.00")),
        (bid("I", "import", (76, 1)), "short", ("888.00", "-12.00")),
    ]:
        found = check(ledger, "ACME", [proposed]).to_json()
        assert found["verdict"] == verdict
        assert (found["before"]["headroom"], found["after"]["headroom"]) == room


def test_unsecured_credit_gives_no_room_while_collateral_is_lacking():
    customer = "Example Hedging"
    story = Story(*examples(), rates(), support(10**7, 0, customer))
    answer = check(
        story.ledger, customer, [IMPORT | {"customer": customer, "hour": "2030-07-10T16:00:00Z"}]
    )
    assert answer.verdict == "short"
    assert headroom(answer.after) == -answer.after.secured_requirement < 0


def test_a_doubted_ledger_does_not_fit():
    ledger = Story(rates(), support(100, 0)).ledger
    assert check(ledger, "ACME", [IMPORT], ["it differs"]).verdict == "uncertain"


def test_bad_input_is_named_and_changes_nothing():
    ledger = Story(rates(), support(100, 0), IMPORT).ledger
    untouched = state(ledger)
    for bad, cause in [
        (bid("B", "import", (-1, 1)), r"bid 2: blocks\[0\].mwh: must not be negative"),
        (bid("B", "import", (1, 1), customer="OTHER"), "bid 2: customer: the check is for 'ACME'"),
        (scheduled("I", 0), "bid 2: type: only a bid"),
        ([], "bid 2: a bid must be a JSON object"),
    ]:
        with pytest.raises(InputError, match=cause):
            check(ledger, "ACME", [bid("I", "import", (9, 1)), bad])
    with pytest.raises(UnknownCustomer):
        check(ledger, "acme", [])
    assert state(ledger) == untouched


def test_only_the_positions_that_the_bids_touch_are_priced(monkeypatch):
    ledger = Story(rates(), *(bid(f"I{n}", "import", (1, 1)) for n in range(200))).ledger
    priced, value = [], Trade.value
    monkeypatch.setattr(Trade, "value", lambda it, work: priced.append(it) or value(it, work))
    check(ledger, "ACME", [bid("I7", "import", (2, 1)), bid("new", "import", (2, 1))])
    assert {position.bid for position in priced} == {"I7", "new"}


def test_a_component_that_lacks_a_record_puts_the_fit_in_doubt():
    repaid = own("rmr_repayment", generator="G", month="2025-01", amount=250_000)
    answer = check(Story(support(100, 0), repaid).ledger, "ACME", [bid("W", "wheel", (1, 1))])
    assert answer.verdict == "uncertain"
    assert answer.reasons[0].text.endswith("G has a repayment but no rmr_obligation")
