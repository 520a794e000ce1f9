"""What a person reads of a call."""

import json

import pytest

from gridcredit.notifier.notice import read_notice
from tests.support.outputs import call

CURED = {"action": "cured", "status": "cured", "previous_amount": "900000.00"}


def text_of(**changes):
    fields = json.loads(call(2).value) | changes
    return " ".join(read_notice("collateral-calls", json.dumps(fields).encode()).lines)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"action": "amended", "previous_amount": "1234.50"}, "the call was for $1,234.50"),
        ({"action": "amended", "raised_in": 2}, "needs a new acknowledgement"),
        ({"follows": "CC-0"}, "keeps the due date of CC-0"),
        (CURED | {"cured_by": "support"}, "for $900,000.00. It was cured by posted credit support"),
        (CURED | {"cured_by": "lower_requirement"}, "a fall in the requirement that has lasted"),
        (CURED | {"cured_by": "analyst", "confirmed_by": "night desk"}, "night desk confirmed"),
    ],
)
def test_a_message_says_what_has_changed(changes, words):
    assert words in text_of(**changes)
    assert words not in text_of()


def test_overdue_facts_are_among_those_that_the_figures_lack():
    breakdown = json.loads(call(2).value)["breakdown"] | {"overdue": 3}
    assert "lack facts: 0 unpriced, 0 incomplete, 3 overdue" in text_of(breakdown=breakdown)
