"""A partition is in one phase, and the reader seeks only when the consumer may be elsewhere."""

from itertools import pairwise, product

import pytest

from gridcredit.bus import partition_of
from gridcredit.errors import Unavailable
from gridcredit.monitor._phase import Lifecycle, Phase
from gridcredit.monitor.jobs import _catch_up
from gridcredit.store.layout._records import Progress
from tests.support.events import event, needing, support

LOADING, READING_BACKLOG, CATCHING_UP, LIVE, CLOSED = Phase
DRAWN = {
    *pairwise((LOADING, CATCHING_UP, LIVE, READING_BACKLOG, CATCHING_UP, READING_BACKLOG)),
    (LOADING, READING_BACKLOG),
    *((phase, CLOSED) for phase in Phase if phase is not CLOSED),
}


@pytest.mark.parametrize(("old", "new"), list(product(Phase, Phase)))
def test_only_the_drawn_transitions_are_made(old, new):
    lifecycle = Lifecycle(Progress(lag=3))
    lifecycle.phase = old
    if (old, new) in DRAWN:
        lifecycle.move_to(new)
        assert (lifecycle.phase, lifecycle.progress.lag) == (new, None)
    else:
        with pytest.raises(RuntimeError, match=f"from {old.name} to {new.name}"):
            lifecycle.move_to(new)


async def test_a_partition_goes_through_every_phase(rig, monkeypatch):
    phases, move_to = [], Lifecycle.move_to

    def noting(self, phase):
        phases.append(phase)
        move_to(self, phase)

    monkeypatch.setattr(_catch_up, "SMALL_BACKLOG", 2)
    rig.send(support(0, 10), needing(1), event("closed_through", day="2024-07-01"))
    await rig.database.clear()
    rig.restart()
    monkeypatch.setattr(Lifecycle, "move_to", noting)
    for _ in range(20):
        rig.now += 1.01
        await rig.worker.step({partition_of(b"ACME", 2)})
    await rig.worker.step(set())
    assert phases == [READING_BACKLOG, CATCHING_UP, LIVE, CLOSED]


async def test_the_reader_seeks_after_a_failed_poll_or_a_new_assignment_and_not_otherwise(rig):
    seeks, follow, poll = [], rig.bus.follow, rig.bus.poll

    async def following(offsets):
        seeks.append(sorted({number for _, number in offsets}))
        await follow(offsets)

    async def losing(seconds):
        await poll(seconds)
        raise Unavailable("the answer is lost")

    rig.bus.follow = following
    await rig.take(support(0, 10))
    assert seeks == []
    rig.bus.poll = losing
    with pytest.raises(Unavailable):
        await rig.play(needing(4))
    del rig.bus.poll
    await rig.play()
    assert (await rig.report())["customers"]["ACME"]["operating_requirement"] == "4.00"
    await rig.worker.step({0})
    assert seeks == [[0, 1], [0]]
