"""The one admission: each verdict, and that a monitor, a preview and a file all come to it."""

from datetime import UTC, date, datetime

import pytest

import gridcredit
from gridcredit.admission._addresses import Address
from gridcredit.admission._admission import Admission
from gridcredit.admission._classify import FOR_THE_GATE, Arrival, Verdict, classify
from gridcredit.bus import partition_of
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.events.release import Release, digest_of, with_release
from gridcredit.files.rulebook import load_rules
from gridcredit.ledger import Ledger
from tests.support.events import DAY, encoded, needing, retraction, settlement
from tests.support.gate import batch, wheel

NOW = datetime(2024, 8, 30, 14, tzinfo=UTC)
CLOSED = date.fromisoformat(DAY)
HOME = partition_of(b"ACME", 2)
BID, AHEAD = needing(100), needing(100, time="2024-08-31T14:00:00.000001Z")


def verdict(message, arrival, *before, **more):
    ledger = Ledger(load_rules())
    for each in before:
        ledger.record(parse_event(encoded(each)))
    figures, message = ledger.totals(), encoded(message)
    found = classify(ledger, parse_event(message), message, arrival, **more)
    assert ledger.totals() == figures, "it changes nothing"
    return found


def released(event):
    message = encoded(event)
    return with_release(message, Release(of=digest_of(message), by="the desk", time=NOW))


def at(topic, partition, key):
    return Arrival(None, NOW, Address(topic, partition, 2, "credit"), key)


@pytest.mark.parametrize(
    ("message", "arrival", "before", "expected", "cause"),
    [
        (BID, at("bids", HOME, b"ACME"), [], Verdict.ACCEPT, ""),
        (BID, at("dam", HOME, b"ACME"), [], Verdict.REJECT, "belongs on credit.bids"),
        (BID, at("bids", HOME, b"acme"), [], Verdict.REJECT, "wrong key"),
        (BID, at("bids", 1 - HOME, b"ACME"), [], Verdict.REJECT, "wrong partition"),
        (BID, at("dam", HOME, b"ACME"), [retraction(BID)], Verdict.REJECT, "wrong topic"),
        (needing(1, time="2024-08-31T14:00:00Z"), Arrival(None, NOW), [], Verdict.ACCEPT, ""),
        (AHEAD, Arrival(None, NOW), [], Verdict.HOLD, "over a day ahead"),
        (AHEAD, Arrival(CLOSED, NOW), [], Verdict.HOLD, "over a day ahead"),
        (AHEAD, Arrival(None), [], Verdict.ACCEPT, ""),
        (AHEAD, Arrival(None, NOW), [retraction(AHEAD)], Verdict.IGNORE, "retracted"),
        (released(AHEAD), Arrival(CLOSED, NOW), [], Verdict.ACCEPT, ""),
        (BID, Arrival(CLOSED), [], Verdict.LATE, "are closed"),
        (BID, Arrival(CLOSED), [retraction(BID)], Verdict.IGNORE, "retracted"),
    ],
)
def test_each_verdict(message, arrival, before, expected, cause):
    found = verdict(message, arrival, *before)
    assert found.verdict is expected
    assert cause in found.cause
    assert bool(found.cause) == bool(cause)


def test_what_is_no_event_is_rejected_with_its_cause():
    admission = Admission(Ledger(load_rules()))
    found = admission.receive(RejectedEvent("type: is missing"), b"{}", Arrival(None))
    assert found == (Verdict.REJECT, "type: is missing")


def test_a_batch_goes_to_the_gate_even_if_retracted_but_not_while_it_is_held():
    plain = batch("1", wheel("W", 1))
    ahead = plain | {"time": "2030-01-01T00:00:00Z"}
    assert verdict(plain, Arrival(CLOSED, NOW), retraction(plain)) is FOR_THE_GATE
    assert verdict(ahead, Arrival(None, NOW)).verdict is Verdict.HOLD
    assert verdict(released(ahead), Arrival(None, NOW)) is FOR_THE_GATE


def test_an_accepted_event_says_why_it_moves_no_figure():
    admission, later = Admission(Ledger(load_rules())), needing(5, time="2024-08-30T13:00:00Z")
    messages = [encoded(it) for it in (later, later, needing(9, time="2024-08-30T12:00:00Z"))]
    causes = [admission.receive(parse_event(it), it, Arrival(None)).cause for it in messages]
    assert causes == ["", "it is known already", "an event with a later time states the same fact"]
    assert admission.ledger.totals()["ACME"].requirement == 500


async def test_a_file_is_replayed_with_nothing_held_and_is_otherwise_as_the_monitor(rig):
    ahead = needing(7, bid="F", time="2030-01-01T00:00:00Z", hour="2024-09-05T12:00:00Z")
    closing = {"type": "closed_through", "id": "c", "time": "2024-08-30T00:00:00Z", "day": DAY}
    events = [BID, settlement("external", 40), closing, needing(3, bid="L")]
    for each in (*events, ahead):
        await rig.play(each)
    live = await rig.report()
    with pytest.warns(gridcredit.GridcreditWarning):
        without, whole = gridcredit.replay(events).report(), gridcredit.replay(events, ahead)
    assert (live["held"], live["late"]) == (1, without["late"])
    assert live["customers"] == without["customers"]
    assert whole.report()["customers"]["ACME"]["operating_requirement"] == "47.00"
