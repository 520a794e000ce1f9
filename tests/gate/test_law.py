"""Credit is spent once: one case of each rule, with no server. The values are model-computed."""

from datetime import datetime, timedelta

import pytest

from gridcredit import GridcreditWarning, replay
from gridcredit.events import event_from
from gridcredit.files.rulebook import rules_from_texts
from gridcredit.whatif import check
from gridcredit.whatif._changes import Sent
from gridcredit.whatif.decide import decide, entries_of
from tests.support.events import (
    DAY,
    HOUR,
    Story,
    bid,
    clock,
    event,
    needing,
    own,
    prices,
    rates,
    retraction,
    scheduled,
    support,
    withdrawn,
)
from tests.support.gate import batch, suspension, tcc_bid, wheel

EVE = "2024-07-09"
EARLY, NOON = f"{EVE}T04:00", f"{EVE}T12:00"
HAM_WHEEL = bid("H", "wheel", (1, 5), market="HAM")


def instant(local):
    return datetime.fromisoformat(f"{local}-04:00")


def judged(story, *bids, at=EARLY, in_service=True, **fields):
    """Return the decision on a batch that comes at a time in New York, and enter its bids."""
    given = event_from(batch("B", *bids, **{"time": instant(at).isoformat()} | fields))
    appended = {"B": instant(at)} if in_service else None
    [decision] = decide(story.ledger, [given], instant("2030-01-01T00:00"), appended=appended)
    story.then(*(message for _, message in entries_of(given, decision)))
    return decision


def book(*events, collateral=10_000, today=EVE, rules=None):
    return Story(clock(today), rates(), support(0, collateral), *events, rules=rules)


def cts(name, mw):
    return bid(name, "export", market="HAM", cts=[mw] * 4)


def ham_closed(price):
    return event("ham_closed", hour=HOUR, rtc={"PJM": [price] * 4})


@pytest.mark.parametrize("in_service", [True, False])
@pytest.mark.parametrize(
    ("today", "at", "given", "reason"),
    [
        (EVE, f"{EVE}T04:59:59.999", wheel("A", 5), "fits"),
        (EVE, f"{EVE}T05:00", wheel("A", 5), "closed"),
        (EVE, f"{EVE}T05:00", wheel("W", 0), "closed"),
        (EVE, f"{EVE}T05:00", wheel("W", 4), "closed"),
        (EVE, f"{EVE}T05:00", wheel("W", 5), "fits"),
        (EVE, f"{DAY}T10:44:59", HAM_WHEEL, "fits"),
        (EVE, f"{DAY}T10:45", HAM_WHEEL, "closed"),
        (EVE, NOON, HAM_WHEEL | {"bid": "W", "source": "H Q"}, "closed"),
        ("2024-07-07", NOON, wheel("A", 5), "fits"),
        ("2024-07-20", NOON, wheel("A", 5), "fits"),
    ],
)
def test_markets_close_by_the_timetable(today, at, given, reason, in_service):
    story = book(needing(5), today=today)
    assert judged(story, given, at=at, in_service=in_service).reason == reason


def test_the_service_goes_by_the_append_time_even_if_the_clock_has_moved_on_since():
    story = book(clock(DAY))
    decision = judged(story, wheel("A", 5), at=NOON, time=instant(EARLY).isoformat())
    assert decision.summary == (
        f"bid 1: the DAM for {HOUR} closed at {EVE}T05:00:00-04:00; "
        "if it was made in time, an analyst can record it as a plain `bid` event"
    )
    assert (decision.warnings, story.then(needing(5))) == ((), "5.00")


def test_closes_are_dated_rules():
    text = f'name = "Later"\neffective = {DAY}\n[market_closes]\nsection = "x"\ndam_time = 13:00:00'
    rules = rules_from_texts((text,))
    assert rules.fingerprint != rules_from_texts(()).fingerprint
    assert judged(book(rules=rules), wheel("A", 5), at=NOON).accepted
    the_day_before = wheel("A", 5, f"{EVE}T12:00:00-04:00")
    story = book(today="2024-07-08", rules=rules)
    assert not judged(story, the_day_before, at="2024-07-08T12:00").accepted


@pytest.mark.parametrize(
    ("posted", "closed", "other"),
    [(prices("DAM", J=1), wheel("A", 5), HAM_WHEEL), (ham_closed(1), HAM_WHEEL, wheel("A", 5))],
)
def test_posted_prices_close_their_market_in_the_service_only(posted, closed, other):
    assert judged(book(posted), closed).reason == "closed"
    assert judged(book(posted), other).accepted
    assert judged(book(posted), closed, in_service=False).accepted
    assert judged(book(posted, retraction(posted)), closed).accepted


def test_a_schedule_fixes_its_bid_and_its_path_everywhere():
    cleared = bid("W", "wheel", (20, 50)), scheduled("W", 20), prices("DAM", NPX=60, PJM=110)
    back = bid("W", "wheel", (0, 0), market="HAM", source="PJM", sink="NPX")
    for known in (cleared, (*cleared, withdrawn("W")), cleared[1:]):
        assert judged(Story(*known), back, in_service=False).reason == "closed"
    assert judged(Story(*cleared), withdrawn("W"), in_service=False).reason == "closed"


def test_a_repeat_in_a_closed_market_hides_no_correction_and_needs_no_credit():
    made, mended = ({"time": instant(f"{EVE}T0{it}:00").isoformat()} for it in "12")
    story = book(needing(500) | made, collateral=0)
    decision = judged(story, wheel("W", 500), wheel("X", 0), at=NOON)
    assert (decision.accepted, decision.unchanged) == (True, (1, 2))
    assert story.then(needing(700) | mended, bid("X", "wheel", (1, 9)) | mended) == "709.00"


def test_a_check_keeps_its_verdict_and_warns_of_the_close():
    found = check(book().ledger, "ACME", [wheel("A", 5)], sent=[Sent(instant(NOON), True)])
    assert (found.verdict, found.ruling.reason) == ("fits", "closed")
    assert found.reasons[0].text.startswith("the gate would reject it: the DAM for")


@pytest.mark.parametrize(
    ("bids", "passes"),
    [
        ([bid("L", "virtual_load", ("9.99", 50))], True),
        ([bid("L", "virtual_load", (10, 49))], True),
        ([bid("L", "virtual_load", (10, 50)), bid("S", "virtual_supply", (4, 50))], True),
        ([bid("L", "virtual_load", (9, 50)), wheel("A", 5)], True),
        ([tcc_bid("T", 1, 4000)], True),
        ([bid("L", "virtual_load", (9, 51))], False),
        ([bid("L", "virtual_load", (9, 50), location="K")], False),
        ([bid("L", "virtual_load", (9, 50)), bid("N", "virtual_supply", (1, 50))], False),
        ([bid("S", "virtual_supply", (4, 49))], False),
        ([bid("S", "virtual_supply", (5, 51))], False),
        ([tcc_bid("T", "0.5", 5001)], False),
    ],
)
def test_each_bid_in_a_suspended_market_must_ask_for_less(bids, passes):
    standing = bid("L", "virtual_load", (10, 50)), bid("S", "virtual_supply", (5, 50))
    story = book(*standing, own(**tcc_bid("T", 1)), suspension("virtual"), suspension("tcc"))
    decision = judged(story, *bids)
    assert (decision.accepted, decision.reason == "suspended") == (passes, not passes)


def test_no_batch_lowers_a_conversion_or_outlasts_the_isos_next_word():
    def conversion(amount):
        return {"type": "eta_conversion", "auction": "autumn", "eta": "E", "amount": amount}

    def stated(amount, at):
        return own(**conversion(amount), time=instant(f"{EVE}T{at}").isoformat())

    story = book(stated(900, "01:00"))
    assert judged(story, conversion(0)).reason == "stated"
    assert judged(story, conversion(900)).unchanged == (1,)
    assert story.bidding(stated(950, "02:00")) == "950.00"
    assert judged(story, conversion(951), time=instant(f"{EVE}T23:00").isoformat()).accepted
    assert story.bidding(stated(700, "03:00")) == "951.00"
    assert story.bidding(stated(3000, "03:30")) == "3000.00"
    assert judged(story, conversion(2999)).reason == "stated"
    assert story.bidding(stated(5000, "04:01")) == "5000.00"
    assert story.bidding(stated(10, "04:02")) == "10.00"


@pytest.mark.parametrize("others", [0, 20])
def test_a_cts_bid_reserves_its_formula_at_the_dam_price_until_the_ham_closes(others):
    pool = [bid(f"E{n}", "export", market="HAM") for n in range(others)]
    story = book(*pool, collateral=1000)
    early = judged(story, cts("C", 10), at=NOON)
    assert early.reason == "unpriced" and "no DAM price yet" in early.summary
    story.then(prices("DAM", PJM=60))
    made = judged(story, cts("C", 10), at=NOON)
    assert (made.reason, made.change, made.cts_reserve) == ("fits", "0.00", "600.00")
    assert (made.headroom, story["returnable"], story.then()) == ("400.00", "400.00", "0.00")

    dear = bid("H", "wheel", (1, 401), market="HAM")
    assert judged(story, dear, at=NOON).support_needed == "1.00"
    found = check(story.ledger, "ACME", [dear])
    assert (found.verdict, found.ruling.reason) == ("fits", "short")
    assert "CTS bids would reserve 600.00" in found.reasons[0].text
    assert (story.then(ham_closed(70)), story["cts_reserve"]) == ("700.00", "0.00")


def test_the_reserve_is_explained_apart():
    result = replay(support(0, 1000), prices("DAM", PJM=60), cts("C", 10))
    assert "CTS reserve of 600.00" in str(result)
    text = str(result.explain("ACME"))
    assert "600.00  CTS reserve, not in the requirement" in text
    assert "its CTS bids reserve $600.00: their formula at the DAM price of 60" in text


@pytest.mark.parametrize("others", [0, 20])
def test_a_cts_bid_with_no_rtc_price_is_overdue_on_the_next_day(others):
    pool = [bid(f"E{n}", "export", market="HAM") for n in range(others)]
    story = book(*pool, cts("C", 500), today=DAY)
    assert story.gaps() == []
    story.then(clock("2024-07-11"))
    assert story.gaps() == [f"overdue: no RTC price has come for {HOUR} at PJM"]
    assert (story.then(ham_closed(2)), story["overdue"]) == ("1000.00", 0)


@pytest.mark.parametrize(("kind", "name", "mwh"), [("wheel", "D", 0), ("export", "other", 100)])
def test_the_tariffs_exceptions_pass_with_a_warning(kind, name, mwh):
    story = book(bid("D", kind, (100, -9)), scheduled("D", mwh), prices("DAM", PJM=-9, NPX=-9))
    decision = judged(story, bid(name, kind, (80, 1000), market="HAM"), at=NOON)
    assert (decision.accepted, decision.change) == (True, "0.00")
    assert "up to 80 HAM MWh hold no credit" in decision.warnings[0]


def test_a_withdrawal_that_raises_a_position_needs_support_that_lasts():
    letter = {"instrument": "L", "kind": "letter_of_credit", "amount": "9000", "expires": EVE}
    wheels = bid("W", "wheel", (10, -9)), bid("W", "wheel", (10, 50), market="HAM")
    story = book(own("collateral_instrument", **letter), *wheels, collateral=0)
    assert judged(story, withdrawn("W")).support_needed == "500.00"


def test_an_auction_ends_with_its_day_though_the_clock_is_late():
    story = book(event("auction_closed", market="tcc", auction="autumn", day=EVE))
    assert judged(story, tcc_bid("T", 1), at=f"{EVE}T23:59").accepted
    assert judged(story, tcc_bid("T", 0), at=f"{DAY}T00:00").reason == "closed"


def test_a_file_goes_by_the_batchs_own_time():
    early, late = ((instant(EARLY) + timedelta(hours=it)).isoformat() for it in (0, 1))
    batches = batch("1", wheel("A", 5), time=early), batch("2", wheel("A", 0), time=late)
    with pytest.warns(GridcreditWarning, match="closed at"):
        result = replay(clock(EVE), support(0, 9), *batches)
    assert result.report()["customers"]["ACME"]["operating_requirement"] == "5.00"
