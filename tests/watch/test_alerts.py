"""Alerts, through the monitor's batch path."""

from datetime import UTC, datetime, timedelta

import pytest

from gridcredit.events.outputs import Alert
from gridcredit.watch.policy import Policy
from tests.support.events import (
    DAY,
    bid,
    clock,
    event,
    needing,
    own,
    payment,
    rates,
    scheduled,
    settlement,
    support,
    withdrawn,
)


def told(rig, kind):
    alerts = [Alert.model_validate(each) for each in rig.sent("alerts")]
    return [(each.state, each.level) for each in alerts if each.kind == kind]


async def test_a_figure_that_hovers_at_a_threshold_sends_one_alert(rig):
    await rig.play(support(600, 400))
    for dollars in ("799.99", 800, 790, 801, 750, 805):
        await rig.play(needing(dollars))
    assert told(rig, "utilisation") == [("raised", 80)]
    for dollars in (1000, 960, 1000, 949, "749.99", 799):
        await rig.play(needing(dollars))
    assert told(rig, "utilisation")[1:] == [("raised", 100), ("eased", 90), ("cleared", 0)]
    assert told(rig, "shortfall") == []


async def test_thresholds_can_be_chosen(rig):
    rig.restart(policy=Policy(thresholds=(25,), hysteresis=0))
    for each in (support(0, 1000), needing(250), needing(249)):
        await rig.play(each)
    assert told(rig, "utilisation") == [("raised", 25), ("cleared", 0)]


async def test_a_shortfall_is_told_at_once_and_its_cure_when_clear_or_lasting(rig):
    await rig.play(support(0, 1000))
    for dollars in ("1000.01", 999, 1001, 990):
        await rig.play(needing(dollars), after=30)
    assert told(rig, "shortfall") == [("raised", 1)]
    await rig.play(after=61)
    await rig.play(needing(2000))
    await rig.play(support(0, 3000))
    assert told(rig, "shortfall") == [("raised", 1), ("cleared", 0)] * 2
    first = next(each for each in rig.sent("alerts") if each["kind"] == "shortfall")
    assert (first["severity"], first["shortfall"]) == ("critical", "0.01")
    assert first["summary"].startswith("ACME is short by $0.01")


@pytest.mark.parametrize("scope", ["external", "virtual"])
async def test_amounts_owed_are_tested_at_half_and_all_of_the_credit(rig, scope):
    await rig.play(support(1000, 1000))
    for amount in ("999.99", 1000, 2000):
        await rig.play(settlement(scope, amount))
    await rig.play(payment(scope, "A", 2000))
    assert told(rig, f"owed_{scope}") == [("raised", 50), ("raised", 100), ("cleared", 0)]


@pytest.mark.parametrize(
    ("kind", "causes", "cure", "words"),
    [
        ("unpriced", [bid("I", "import", (1, 1))], rates(), "rate for IPD-2"),
        ("stale_rates", [rates("2024-06"), bid("I", "import", (1, 1))], rates(), "2024-06"),
        (
            "conflicting_curve",
            [bid("T", "wheel", (1, 1)), bid("T", "export", (1, 1), market="HAM")],
            withdrawn("T"),
            "a curve of T",
        ),
        (
            "unsettled_day",
            [needing(1), event("closed_through", day=DAY)],
            settlement("external", 0),
            DAY,
        ),
    ],
)
async def test_data_conditions(rig, kind, causes, cure, words):
    for each in causes:
        await rig.play(each)
    [raised] = [each for each in rig.sent("alerts") if each["kind"] == kind]
    assert words in raised["summary"]
    await rig.play(cure)
    assert told(rig, kind) == [("raised", 1), ("cleared", 0)]


async def test_an_incomplete_transaction_is_told_only_if_it_stays_so(rig):
    await rig.play(scheduled("W", 1))
    await rig.play(after=890)
    assert told(rig, "incomplete") == []
    rig.restart()
    await rig.play(after=11)
    await rig.play(needing(1))
    assert told(rig, "incomplete") == [("raised", 1), ("cleared", 0)]


async def test_an_event_timed_in_the_future_is_applied_and_told(rig):
    def ahead(minutes):
        return (datetime.fromtimestamp(rig.now, UTC) + timedelta(minutes=minutes)).isoformat()

    await rig.play(support(0, 1) | {"time": ahead(4)})
    assert rig.sent("alerts") == []
    await rig.play(support(0, 2) | {"time": ahead(60)}, rates(time=ahead(60)))
    assert {each["customer"] for each in rig.sent("alerts")} == {"ACME", None}
    assert (await rig.report())["customers"]["ACME"]["collateral"] == "2.00"
    await rig.play(after=3600)
    assert sorted(told(rig, "future_event")) == [("cleared", 0)] * 2 + [("raised", 1)] * 2


async def test_amounts_owed_are_tested_against_what_other_markets_leave(rig):
    await rig.play(support(1000, 1000), own("credit_allocation", markets={"energy": 1800}))
    await rig.play(settlement("virtual", 100))
    await rig.play(own("credit_allocation", markets={"virtual": 100}))
    assert told(rig, "owed_virtual") == [("raised", 50), ("raised", 100)]


@pytest.mark.parametrize("markets", [{"ucap": 1000}, {"energy": 9000}])
async def test_bids_that_hover_at_an_allocation_send_one_alert(rig, markets):
    await rig.play(support(10_000, 0), own("credit_allocation", markets=markets))
    for dollars in (1001, 999, 1001, 999):
        await rig.play(own("icap_authorization", auction="May", amount=dollars))
    assert told(rig, "shortfall") == [("raised", 1)]


async def test_each_instrument_is_told_of_fifty_days_before_it_expires(rig):
    def letter(name, expires):
        fields = {"kind": "letter_of_credit", "amount": 1000, "expires": expires}
        return own("collateral_instrument", instrument=name, **fields)

    rig.now += 60 * 86400  # The dates below have come, so none is held.
    await rig.play(clock("2024-08-30"), letter("A", "2024-10-20"), letter("B", "2024-10-25"))
    assert rig.sent("alerts") == []
    for each in (clock("2024-08-31"), clock("2024-09-05"), letter("A", "2025-10-20")):
        await rig.play(each)
    await rig.play(clock("2024-10-26"))
    states = [("raised", 1), ("raised", 2), ("eased", 1), ("cleared", 0)]
    assert told(rig, "expiring_collateral") == states
    _, second, _, last = (each["summary"] for each in rig.sent("alerts"))
    assert "letter of credit B for 1,000 expires on 2024-10-25" in second
    assert last.endswith("or it has expired: requirement $0.00, credit support $1,000.00.")


async def test_an_affiliate_can_put_a_customer_over_the_cap(rig):
    def group(other):
        return event("affiliated_group", group="G", members={"ACME": 30_000_000, "OTHER": other})

    await rig.play(support(30_000_000, 0), group(20_000_000))
    assert rig.sent("alerts") == []
    await rig.play(group(30_000_000))
    [alert] = rig.sent("alerts")
    assert (alert["customer"], alert["credit_support"]) == ("ACME", "25000000.00")
    assert "G has 60,000,000 in all, over 50,000,000" in alert["summary"]
    await rig.play(group(0))
    assert told(rig, "unsecured_over_cap") == [("raised", 1), ("cleared", 0)]
