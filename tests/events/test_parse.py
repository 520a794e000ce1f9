"""What is rejected, with what words, and what is let through."""

from decimal import Decimal

import pytest

from gridcredit.events import RejectedEvent, parse_event
from tests.support.events import bid, encoded, event, prices, rates, scheduled, settlement, support


def without(fields, name):
    return {key: value for key, value in fields.items() if key != name}


IMPORT = bid("I", "import", (1, 1))
REJECTED = [
    (b"", "malformed JSON"),
    (b'{"type": "bid"', "malformed JSON"),
    (b'{"type": "caf\xe9"}', "malformed JSON"),
    (b"[1]", "must be a JSON object"),
    (b"{}", "type: is missing"),
    (b'{"type": ["bid"]}', "unknown type"),
    (event("offer"), "unknown type 'offer'"),
    (without(IMPORT, "customer"), "customer: is missing"),
    (without(rates(), "vlg"), "vlg: is missing"),
    (IMPORT | {"id": 7}, "id: should be a valid string"),
    (IMPORT | {"customer": " "}, "customer: String should have at least 1"),
    (IMPORT | {"customer": "A\nB"}, "customer: must hold no control characters"),
    (IMPORT | {"time": "2024-07-09T12:00:00"}, "time: must be an RFC 3339 time with an offset"),
    (IMPORT | {"time": "1720526400"}, "time: must be an RFC 3339"),
    (IMPORT | {"time": 1720526400}, "time: must be an RFC 3339"),
    (IMPORT | {"time": "2024-02-30T12:00:00Z"}, "time: should be a valid datetime"),
    (IMPORT | {"hour": "2024-07-10T12:30:00-04:00"}, "hour: must be on the hour"),
    (IMPORT | {"hour": "2024-07-10T12:00:00+05:30"}, "hour: must be on the hour"),
    (IMPORT | {"hour": "9999-12-31T23:00:00-04:00"}, "hour: must be .* 1970 to 2199"),
    (scheduled("I", "NaN"), "mwh: must be a finite"),
    (scheduled("I", "1_000"), "mwh: must be a finite"),
    (scheduled("I", 1) | {"mwh": float("inf")}, "mwh: must be a finite"),
    (scheduled("I", 1) | {"mwh": True}, "mwh: must be a number"),
    (scheduled("I", 1) | {"mwh": None}, "mwh: must be a number"),
    (scheduled("I", "-0.1"), "mwh: must not be negative"),
    (bid("I", "import", (1, 1), (-1, 1)), r"blocks\[1\].mwh: must not be negative"),
    (bid("X", "export", market="HAM", cts=[1, 1, -1, 1]), r"cts\[2\]: must not be negative"),
    (bid("X", "export", market="HAM", cts=[1, 1, 1]), r"cts\[3\]: is missing"),
    (rates(vsg="-1"), "vsg.VSG-14: must not be negative"),
    (rates(month="2024-13"), "month: must be a month"),
    (support(-1, 0), "unsecured: must not be negative"),
    (bid("V", "virtual_load", (1, 1), market="HAM"), "virtual cannot be bid in the HAM"),
    (bid("V", "virtual_load", (1, 1), location="PJM"), "virtual needs a load zone"),
    (IMPORT | {"location": "N.Y.C."}, "location: .* not zone J"),
    (bid("W", "wheel", (1, 1), sink="A"), "sink: .* not zone A"),
    (without(bid("W", "wheel", (1, 1)), "source"), "source: is missing"),
    (without(IMPORT, "blocks"), "either blocks or cts"),
    (bid("X", "export", (1, 1), market="HAM") | {"cts": [1] * 4}, "either blocks or cts"),
    (bid("X", "export", cts=[1] * 4), "only an export in the HAM"),
    (settlement("virtual", 1, time="2024-07-11T03:59:59Z"), "timed before 2024-07-10 is over"),
    (prices("DAM", **{"J": 1, "N.Y.C.": 2}), "lbmp: names J twice"),
]


@pytest.mark.parametrize(("fields", "cause"), REJECTED, ids=[cause for _, cause in REJECTED])
def test_rejected(fields, cause):
    with pytest.raises(RejectedEvent, match=cause):
        parse_event(encoded(fields))


@pytest.mark.parametrize(
    "written",
    ["0.1", "1e2", "12345678901234.000000000000000001", '"+.5"', '"7."', '"1E-30"', "-0", "3"],
)
def test_numbers_are_read_exactly(written):
    message = encoded(scheduled("I", "here")).replace(b'"here"', written.encode())
    assert parse_event(message).mwh == Decimal(written.strip('"'))


def test_unknown_fields_and_untidy_names_are_allowed():
    read = parse_event(encoded(IMPORT | {"note": {"any": [1.5]}, "location": " h  q "}))
    assert read.location == "H Q"


def test_a_settlement_may_be_timed_at_the_end_of_its_day():
    assert parse_event(encoded(settlement("virtual", 1, time="2024-07-11T04:00:00Z"))).amount == 1


@pytest.mark.parametrize(
    ("bids", "cause"),
    [
        ([bid("I", "import", (-1, 1))], r"bids\[0\].blocks\[0\].mwh: must not be negative [^;]*"),
        ([without(IMPORT, "bid")], r"bids\[0\].bid: is missing"),
        ([IMPORT, without(IMPORT, "blocks")], r"bids\[1\]: a bid needs either blocks or cts[^;]*"),
        ([], "bids: [^;]* at least 1 item[^;]*"),
    ],
)
def test_a_bad_batch_is_given_its_own_place_and_cause_and_no_other(bids, cause):
    batch = event("bid_batch", customer=IMPORT["customer"], batch="b", bids=bids)
    with pytest.raises(RejectedEvent, match=f"^{cause}$"):
        parse_event(encoded(batch))
