"""The figures of collateral calls and of amounts owed, from outside section 26.4."""

from datetime import UTC, date, datetime

import pytest

from gridcredit.admission._holds import why_absurd
from gridcredit.events import event_from
from gridcredit.files.rulebook import load_rules
from gridcredit.watch._state import AlertAndCallState
from gridcredit.watch.alerts._levels import levels
from gridcredit.watch.policy import Policy
from tests.support.events import Story, prices, settlement, support

FRIDAY = date(2024, 8, 30)


@pytest.mark.parametrize(("tccs", "most"), [(False, 10_000_00), (True, 0)])
def test_a_call_needs_a_shortfall_above_its_threshold(tccs, most):
    rule = load_rules().on(FRIDAY).collateral_calls
    assert not rule.is_callable(most, tccs_are_short=tccs)
    assert rule.is_callable(most + 1, tccs_are_short=tccs)


def test_a_call_is_due_in_two_business_days():
    rules = load_rules().on(FRIDAY)
    assert rules.collateral_calls.due_date(FRIDAY, rules.holidays) == date(2024, 9, 4)


@pytest.mark.parametrize(("owed", "level"), [("49.99", 0), (50, 50), ("99.99", 50), (100, 100)])
def test_amounts_owed_are_tested_at_half_and_at_all_of_the_credit(owed, level):
    totals = Story(support(100, 0), settlement("virtual", owed)).ledger.totals()["ACME"]
    rule, now = load_rules().on(FRIDAY).amounts_owed, datetime(2024, 8, 30, tzinfo=UTC)
    assert levels(AlertAndCallState(), totals, rule, Policy(), now)["owed_virtual"] == level


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_price_is_absurd_only_beyond_the_limit(sign):
    def why(price):
        event = event_from(prices("RT", PJM=sign + price))
        return why_absurd(event, datetime(2024, 8, 30, tzinfo=UTC), load_rules())

    assert why("25000") is None
    assert "beyond ±25,000" in (why("25000.01") or "")
