"""What the gate decides, with no server. Expected values are model-computed."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridcredit import GridcreditWarning, replay
from gridcredit.events import RejectedEvent, event_from
from gridcredit.ledger.ahead import Projector
from gridcredit.whatif import check
from gridcredit.whatif.decide import decide, entries_of
from tests.support.events import (
    DAY,
    Story,
    bid,
    clock,
    encoded,
    event,
    needing,
    own,
    rates,
    retraction,
    scheduled,
    support,
    withdrawn,
    write_events,
)
from tests.support.gate import batch, suspension, tcc_bid, wheel
from tests.support.stories import random_story

NOW = datetime(2024, 8, 30, tzinfo=UTC)
UNPRICED = bid("X", "import", (1, 1), location="NPX")
UNPRICED_POOL = [bid(name, "virtual_load", (1, 1), location="A") for name in "UV"]
ICAP = {"type": "icap_authorization", "auction": "July", "amount": "600"}


def judged(story, *bids, customer="ACME", **more):
    """Return the decision, and put the bids in the book if it is an acceptance."""
    given = event_from(batch("B", *bids, customer=customer))
    [decision] = decide(story.ledger, [given], NOW, **more)
    story.then(*(message for _, message in entries_of(given, decision)))
    return decision


@settings(max_examples=60, deadline=None)
@given(st.integers(0, 10**6), st.integers(0, 120), st.integers(1, 12), st.sampled_from([0, 10**7]))
def test_what_fits_passes_and_the_book_then_is_what_was_judged(seed, length, size, credit):
    story = Story(*random_story(seed, length=length, business=length // 3))
    story.then(support(credit, credit, "C0") | {"time": "2030-01-01T00:00:00Z"})
    bids = [it for it in random_story(seed + 1, 1, size) if it["type"].startswith("bid")]
    bids += [tcc_bid("T", seed % 3), tcc_bid("T", seed % 5), ICAP][: seed % 4] or [wheel("W", 0)]
    before, found = story.ledger.totals()["C0"], check(story.ledger, "C0", bids)

    decision = judged(story, *bids, customer="C0")
    assert decision.accepted == found.to_json()["gate"]["passes"]
    warned = any(it.text.startswith("the gate would reject it") for it in found.reasons)
    assert decision.accepted or warned or not found.fits
    now = story.ledger.totals()["C0"]
    judged_on = found.after if decision.accepted else before
    assert (now.components, now.bidding) == (judged_on.components, judged_on.bidding)
    assert not (now.shortfall and now.requirement > before.requirement)


@pytest.mark.parametrize(
    ("known", "bids", "reason"),
    [
        ([], [wheel("A", 1000)], "fits"),
        ([], [wheel("A", "1000.01")], "short"),
        ([needing(5000)], [wheel("W", 4000)], "lowers"),
        ([needing(5000)], [wheel("W", 0), wheel("A", 4000)], "lowers"),
        ([needing(5000)], [wheel("W", 4000), tcc_bid("T", "0.1")], "short"),
        ([needing(5000)], [wheel("none", 0)], "lowers"),
        ([], [UNPRICED], "unpriced"),
        ([needing(500)], [wheel("W", 0), UNPRICED], "unpriced"),
        ([], [bid("E", "export", market="HAM", cts=[9] * 4)], "unpriced"),
        ([UNPRICED], [withdrawn("X")], "lowers"),
        ([needing(5000), *UNPRICED_POOL], [withdrawn("U"), wheel("W", 4000)], "lowers"),
        (UNPRICED_POOL, [bid("U", "virtual_load", (2, 1), location="A")], "unpriced"),
        ([event("closed_through", day=DAY)], [wheel("A", 1)], "closed"),
        ([], [tcc_bid("T", "0.1")], "fits"),
        ([], [tcc_bid("T", "0.11")], "short"),
        ([own(**tcc_bid("T", 9))], [tcc_bid("T", 8)], "lowers"),
        ([], [ICAP, wheel("A", 400)], "fits"),
        ([], [ICAP, wheel("A", 401)], "short"),
        (
            [clock("2024-08-02"), event("auction_closed", market="tcc", auction="autumn", day=DAY)],
            [tcc_bid("T", 1000)],
            "closed",
        ),
        ([suspension("external")], [wheel("A", 1)], "suspended"),
        ([suspension("tcc")], [wheel("A", 1), tcc_bid("T", "0.01")], "suspended"),
        ([suspension("virtual")], [wheel("A", 1)], "fits"),
        ([suspension("external"), suspension("external", False)], [wheel("A", 1)], "fits"),
        ([suspension("external"), needing(500)], [wheel("W", 400)], "lowers"),
        ([suspension("external"), needing(500)], [wheel("W", 0), wheel("A", 400)], "suspended"),
    ],
)
def test_reasons(known, bids, reason):
    decision = judged(Story(rates(), support(500, 500), *known), *bids)
    assert (decision.reason, decision.accepted) == (reason, reason in ("fits", "lowers"))


@pytest.mark.parametrize(
    ("mwh", "given", "reason"),
    [
        (10, withdrawn("E"), "closed"),
        (10, bid("E", "export", (10, 1)), "closed"),
        (10, bid("E", "virtual_load", (1, 1)), "closed"),
        (10, bid("E", "import", (1, 1), market="HAM"), "closed"),
        (10, bid("E", "export", (10, "90.0")), "fits"),
        (10, bid("E", "export", (10, 90), market="HAM"), "fits"),
        (0, withdrawn("E"), "closed"),
        (0, bid("E", "virtual_load", (1000, 1)), "closed"),
    ],
)
def test_a_batch_cannot_free_the_credit_of_a_bid_that_has_cleared(mwh, given, reason):
    story = Story(rates(), support(0, 1000), bid("E", "export", (10, 90)), scheduled("E", mwh))
    assert judged(story, given).reason == reason
    assert story.ledger.totals()["ACME"].requirement == 90_000


def test_a_withdrawal_in_the_wrong_market_says_that_the_bid_stands():
    story = Story(support(0, 1000), needing(500))
    assert "no standing HAM bid" in judged(story, withdrawn("W", "HAM")).warnings[0]
    assert judged(story, withdrawn("W")).warnings == ()


def test_lowering_on_balance_cannot_move_risk_past_the_end_of_its_support():
    letter = {"instrument": "L", "kind": "letter_of_credit", "amount": "1000", "expires": DAY}
    story = Story(clock("2024-07-08"), own("collateral_instrument", **letter), needing(1000))
    moved = judged(story, wheel("W", 0), wheel("X", 999, "2024-07-20T12:00:00-04:00"))
    assert (moved.reason, moved.support_needed) == ("short", "999.00")
    assert judged(story, wheel("W", 0), wheel("X", 999)).reason == "lowers"


def test_while_catching_up_only_what_adds_no_risk_passes():
    story = Story(support(500, 500), needing(500))
    for bids, reason in [
        ([wheel("A", 1)], "catching_up"),
        ([wheel("W", 0), wheel("A", 1)], "catching_up"),
        ([wheel("W", 400)], "lowers"),
    ]:
        assert judged(story, *bids, catching_up=True).reason == reason


def test_gaps_elsewhere_are_warnings():
    repaid = own("rmr_repayment", generator="G", month="2025-01", amount=250_000)
    decision = judged(Story(rates(), support(100, 0), UNPRICED, repaid), wheel("A", 1))
    assert decision.accepted
    assert "other positions that are unpriced" in decision.warnings[0]
    assert "no rmr_obligation" in decision.warnings[1]


def test_a_rejection_says_what_would_fit_and_what_costs_most():
    story = Story(rates(), support(20_000, 1000), needing(100))
    virtuals = [bid(name, "virtual_supply", (mwh, 1)) for name, mwh in (("V1", 10), ("V2", 30))]
    bids = [wheel("A", 300), tcc_bid("T1", 1), tcc_bid("T2", "0.5"), *virtuals, wheel("B", 1)]
    decision = judged(story, *bids)
    assert (decision.change, decision.requirement) == ("8601.00", "100.00")
    assert (decision.support_needed, decision.collateral_needed) == ("6500.00", "6500.00")
    assert (decision.binding.name, decision.headroom) == ("secured", "1000.00")
    assert [(it.number, it.bid, it.amount) for it in decision.costliest] == [
        (2, "T1", "5000.00"),
        (3, "T2", "2500.00"),
        (5, "V2", "600.00"),
        (1, "A", "300.00"),
        (4, "V1", "200.00"),
    ]
    story.then(support(20_000, "7499.99"))
    assert not judged(story, *bids).accepted
    story.then(support(20_000, 7500))
    assert judged(story, *bids).headroom == "0.00"


def test_only_support_that_lasts_through_the_bids_day_or_auction_counts():
    letter = {"instrument": "L", "kind": "letter_of_credit", "amount": "9000"}
    story = Story(
        clock("2024-07-08"),
        own("collateral_instrument", **letter, expires="2024-07-09"),
        event("auction_closed", market="tcc", auction="autumn", day=DAY),
    )
    assert judged(story, wheel("A", 1)).support_needed == "1.00"
    assert judged(story, tcc_bid("T", 1)).support_needed == "5000.00"
    assert judged(story, wheel("A", 1, "2024-07-09T12:00:00-04:00")).accepted


def test_a_bid_for_a_distant_year_does_not_price_support_day_by_day(monkeypatch):
    letter = {"instrument": "L", "kind": "letter_of_credit", "amount": "9000"}
    story = Story(clock(DAY), own("collateral_instrument", **letter, expires="2030-01-01"))
    days, inputs = [], Projector.inputs
    monkeypatch.setattr(Projector, "inputs", lambda *its: days.append(its[2]) or inputs(*its))
    assert "gone on 2030-01-02" in judged(story, wheel("A", 1, "2199-01-01T00:00:00Z")).warnings[0]
    assert len(days) < 5


@pytest.mark.parametrize("standing", [needing(900), own(**tcc_bid("T", "0.18"))])
def test_a_revision_replaces_a_standing_bid_with_a_later_time(standing):
    story = Story(support(0, 1000), standing | {"time": "2030-01-01T00:00:00Z"})
    revisions = [wheel("W", 800), wheel("W", 500)], [tcc_bid("T", "0.16"), tcc_bid("T", "0.1")]
    decision = judged(story, *revisions[standing["type"] == "tcc_bid"])
    assert story.ledger.totals()["ACME"].requirement == 50_000
    assert [it.microsecond for it in decision.retimed.values()] == [1, 2]


def test_a_bid_at_the_end_of_time_cannot_be_replaced():
    story = Story(support(0, 1000), needing(9) | {"time": "2199-12-31T23:59:59.999999Z"})
    assert judged(story, wheel("W", 1)).reason == "closed"


@pytest.mark.parametrize(
    ("bids", "cause"),
    [
        ([], "bids: "),
        ([wheel("A", 1) | {"customer": "B"}], r"bids\[0\].customer: the batch is of 'ACME'"),
        ([wheel("A", 1), wheel("B", "x")], r"bids\[1\].blocks\[0\].price"),
        ([support(10**9, 0)], r"bids\[0\].*credit_support"),
        ([batch("inner", wheel("A", 1))], r"bids\[0\].*bid_batch"),
        ([7], r"bids\[0\]"),
        ([wheel("A", 1)] * 5001, "up to 5000"),
    ],
)
def test_a_bad_batch_is_named(bids, cause):
    with pytest.raises(RejectedEvent, match=cause):
        event_from(batch("B", *bids))


def test_spelling_does_not_make_other_content():
    plain = event_from(batch("B", wheel("A", 10)))
    other = wheel("A", "10.00", "2024-07-10T16:00:00Z") | {"id": "x", "type": "bid", "note": "!"}
    assert event_from(batch("B", other)).digest() == plain.digest()
    assert event_from(batch("B", wheel("A", "10.01"))).digest() != plain.digest()


def requirement(result):
    return result.report()["customers"]["ACME"]["operating_requirement"]


def test_replay_judges_in_file_order_and_explains_the_bids():
    first, second = batch("1", wheel("A", 600)), batch("2", wheel("B", 500))
    with pytest.warns(GridcreditWarning, match="100.00 more credit support"):
        result = replay(support(0, 1000), first, second, first, batch("1", wheel("A", 1)))
    assert (requirement(result), len(result.rejected)) == ("600.00", 1)
    change = result.explain("ACME", start="2024-01-01").detail
    assert {it.key: it.cents for it in change.causes}["new_bids"] == 60_000
    with pytest.warns(GridcreditWarning):
        assert requirement(replay(support(0, 1000), second, first)) == "500.00"
    for order in ([first, retraction(first)], [retraction(first), first]):
        assert requirement(replay(support(0, 1000), *order)) == "0.00"


def test_replay_applies_a_decision_that_is_given_before_or_after(tmp_path):
    large, small = batch("1", wheel("A", 5000)), batch("2", wheel("B", 1))
    rich, poor = Story(support(0, 9000)).ledger, Story(support(0, 0)).ledger
    decisions = [
        encoded(json.loads(decide(ledger, [event_from(it)], NOW)[0].model_dump_json()))
        for ledger, it in ((rich, large), (poor, small), (poor, large))
    ]
    files = (
        write_events(tmp_path / "events.jsonl", [support(0, 1000), large, small]),
        write_events(tmp_path / "decisions.jsonl", decisions),
    )
    for order in (files, files[::-1]):
        with pytest.warns(GridcreditWarning, match="the batch is rejected"):
            result = replay(*order)
        assert (requirement(result), result.rejected) == ("5000.00", [])
