"""The monitor's released parts still work for a program that puts them together itself."""

from datetime import UTC, date, datetime

import pytest
from gridcredit.monitor.addresses import check_key, check_topic
from gridcredit.monitor.backlog import Backlog
from gridcredit.monitor.catch_up import CatchUp
from gridcredit.monitor.dead_letters import dead_letter
from gridcredit.store.records import Progress

from gridcredit.bus import partition_of
from gridcredit.bus.memory import Message
from gridcredit.events import RejectedEvent, parse_event
from gridcredit.ledger import LateEvent
from gridcredit.monitor.gate import Gate
from tests.support.events import encoded, event, needing, support
from tests.support.gate import batch, wheel

HOME = partition_of(b"ACME", 2)
NOW = datetime(2024, 8, 30, 14, tzinfo=UTC)


def test_a_backlog_goes_by_the_lag_that_its_user_sets():
    backlog = Backlog(progress := Progress(offsets={"bids": 1}))
    backlog.note_ends({"bids": 3}, NOW)
    assert [backlog.is_ahead_of(it) for it in (None, 1, 2)] == [True, True, False]
    backlog.start_over()
    backlog.note_ends({"bids": 4}, NOW)
    assert backlog.is_ahead_of(2)
    progress.lag = 0
    assert not backlog.is_ahead_of(None)


async def test_addresses_and_dead_letters(rig):
    bid = parse_event(encoded(needing(1)))
    check_topic(rig.bus, bid, "bids")
    check_key(rig.bus, "ACME", b"ACME", HOME)
    with pytest.raises(RejectedEvent, match="wrong topic"):
        check_topic(rig.bus, bid, "dam")
    with pytest.raises(RejectedEvent, match="wrong partition"):
        check_key(rig.bus, "ACME", b"ACME", 1 - HOME)
    late = LateEvent(date(2024, 1, 1), date(2024, 1, 2))
    letter = dead_letter(rig.bus, ("bids", 0), Message(0, 0, b"ACME", b"{}"), late, NOW)
    assert b'"reason":"late"' in letter.value


async def test_a_gate_and_a_catch_up_that_are_made_from_a_progress(rig):
    await rig.take(support(0, 10))
    partition = rig.worker.partitions[HOME]
    assert not (partition.catch_up.is_on or partition.gate.backlog.is_ahead_of(None))
    assert (partition.archives_wanted(), partition.intake.closings.any()) == ([], False)

    gate = Gate(HOME, partition.intake, partition.progress, {}, 0)
    rig.send(batch("1", wheel("W", 4)))
    gate.take(rig.topics.logs["bids", HOME], NOW)
    gate.resume(dict.fromkeys(gate.wanted()), NOW)
    assert partition.ledger.totals()["ACME"].requirement == 400

    rig.send(*[needing(1)] * 1001, event("closed_through", day="2024-07-01"))
    job = CatchUp(HOME, partition.progress, partition.intake, gate, partition.folder)
    job.note_ends({at[0]: len(rig.topics.logs[at]) for at in partition.places})
    assert job.is_on
    while job.is_on:
        assert ("market", 0) not in await job.advance(rig.bus, rig.database, NOW)
    assert partition.ledger.market.closed == date(2024, 7, 1)
