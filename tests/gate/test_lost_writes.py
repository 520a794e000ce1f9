"""The gate when Redis loses a commit, or answers for a moment from an earlier one."""

import pytest

from gridcredit.bus import partition_of
from gridcredit.bus.memory import MemoryBus
from gridcredit.errors import Unavailable
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.worker import Worker
from gridcredit.store.writer import Writer
from tests.support.events import HOUR, needing, rates, support
from tests.support.gate import batch, wheel


class FrozenBus(MemoryBus):
    """It publishes no decision until it thaws."""

    is_frozen = True

    async def send(self, messages):
        messages = list(messages)
        if self.is_frozen and any(it.topic == "bid-decisions" for it in messages):
            raise Unavailable("frozen")
        await super().send(messages)


class FailingBack(Writer):
    """Redis comes back to the `present` state just before the next commit."""

    present = None

    def __init__(self, rig):
        super().__init__(rig.database)
        self._rig = rig

    async def commit(self, batches):
        if self.present:
            await self._rig.go_back_to(self.present)
            self.present = None
        return await super().commit(batches)


async def start(rig, bus, writer):
    rig.bus, rig.worker = bus, Worker(bus, writer, MonitorOptions(), lambda: rig.now)
    await rig.settle()


async def requirement(rig):
    return (await rig.report())["customers"]["ACME"]["operating_requirement"]


def first_reasons(rig):
    return {it["batch"]: it["reason"] for it in reversed(rig.sent("bid-decisions"))}


async def test_no_acceptance_rests_on_a_lowering_that_may_not_hold(rig):
    """The swap needs 2,000 at the old owner's rate. At the new owner's it frees 800."""
    virtual = {"bid": "V", "hour": HOUR, "market": "DAM", "kind": "virtual_supply", "location": "J"}
    virtual |= {"blocks": [{"mwh": "1", "price": "30"}]}
    rig.send(support(0, 1000), needing(900), rates(vsg="2000"))
    await start(rig, FrozenBus(rig.topics, rig.database.prefix), Writer(rig.database))
    saved, old_owner, old_bus = await rig.saved(), rig.worker, rig.bus
    with pytest.raises(Unavailable):
        await rig.play(batch("swap", wheel("W", 0), virtual))

    await rig.go_back_to(saved)
    rig.send(rates(vsg="100"), batch("more", wheel("X", 800)))
    with pytest.raises(Unavailable):
        await start(rig, FrozenBus(rig.topics, rig.database.prefix), Writer(rig.database))
    old_bus.is_frozen = rig.bus.is_frozen = False
    await old_owner.flush()
    await rig.settle()

    swaps = [it for it in rig.sent("bid-decisions") if it["batch"] == "swap"]
    assert [(it["reason"], it["change"]) for it in swaps] == [
        ("short", "1100.00"),
        ("fits", "-800.00"),
    ]
    assert (first_reasons(rig)["more"], await requirement(rig)) == ("short", "900.00")


async def test_a_stale_read_does_not_hide_a_later_loss_of_decisions(rig):
    """A monitor that believed the stale answer would expect no decision, and so miss none."""
    rig.send(support(0, 1000))
    await start(rig, rig.bus, writer := FailingBack(rig))
    stale = await rig.saved()
    await rig.play(too_much := batch("1", wheel("W", 5000)))
    await rig.settle()

    writer.present = await rig.saved()
    await rig.go_back_to(stale)
    await rig.play(too_much)
    await rig.settle()
    assert writer.present is None

    await rig.play(support(0, 10_000))
    await rig.database.redis.delete(rig.database.keys(partition_of(b"ACME", 2)).decisions)
    await rig.play(too_much)
    for _ in range(3):
        await rig.settle()
    assert [it["reason"] for it in rig.sent("bid-decisions")] == ["short"] * 3
    assert await requirement(rig) == "0.00"
