"""What analysts have done, and how each day closed, are the same after a move."""

from datetime import UTC, date, datetime

import pytest

from gridcredit.audit.statements import read_statements
from gridcredit.monitor.options import MonitorOptions
from gridcredit.office._dead_letters import dismissal_of
from gridcredit.office._sending import Signature, send
from gridcredit.recovery.move import move
from gridcredit.store.queries._decisions import read_decisions
from gridcredit.store.queries._statements import Closed
from gridcredit.store.queries._status import read_status
from gridcredit.tariff.calendar import day_end
from tests.recovery.test_move import NAMES, fill, play, said
from tests.recovery.test_move import site_at as site_at
from tests.support.events import bid, event, support
from tests.support.gate import batch

DAYS = [date(2025, 3, 1), date(2025, 3, 2)]


async def close(site, day, partitions):
    """Keep the present figures as a day's statement in some partitions."""
    closed = Closed(recorded=int(day_end(day).timestamp()) * 1000 - 500, lag=0, rules="any")
    redis = site.database.redis
    for keys in map(site.database.keys, partitions):
        await redis.hset(keys.statement(day), mapping=await redis.hgetall(keys.totals))
        await redis.hset(keys.statements, str(day), closed.model_dump_json())


@pytest.mark.slow
@pytest.mark.parametrize("partitions", [1, 2, 5])
async def test_closing_statements_move_with_the_book(site_at, partitions):
    old, new = await site_at("old", 2), await site_at("new", partitions)
    await play(old, *(support(0, 100, name) for name in NAMES))
    await close(old, DAYS[0], [0, 1])
    await close(old, DAYS[1], [1])
    await play(old, *(support(0, 7, name) for name in NAMES))
    before = await read_statements(old.database, DAYS)
    assert len(before) == 2 * len(NAMES)
    assert {(it.status, it.totals.to_json()["collateral"]) for it in before} == {
        ("closed", "100.00"),
        ("rebuilt", "7.00"),
    }
    await move(old, new, MonitorOptions())
    assert await read_statements(new.database, DAYS) == before


async def test_dismissals_wires_and_suspensions_hold_after_a_move_to_kafka(site_at, kafka):
    old, new = await site_at("old", 3), await site_at("new", 2, kafka)
    await fill(old)
    _, dismissals = await dismissal_of(old.bus, (), Signature("an analyst", datetime.now(UTC)))
    await send(old.bus, dismissals)
    wire = {"instrument": "FW-1", "kind": "cash", "action": "wire", "by": "an analyst"}
    stop = {"market": "virtual", "suspended": True, "reason": "overdue", "by": "an analyst"}
    report = await play(
        old,
        event("collateral_instrument", customer="C2", amount="20000", **wire),
        event("collateral_instrument", customer="C3", amount="5000", **wire),
        event("bidding_suspension", customer="C2", **stop),
    )
    before, waiting = await said(old), (await read_status(old.database)).uncounted()
    assert [report["customers"][it]["shortfall"] for it in ("C2", "C3")] == ["0.00", "15000.00"]
    assert [it.split()[0] for it in waiting] == ["held"]

    await move(old, new, MonitorOptions())
    assert await play(new, after=40) == report
    assert await said(new) == before
    assert (await read_status(new.database)).uncounted() == waiting
    whole = bid("W", "virtual_supply", (1, 30), hour="2024-07-20T12:00:00-04:00")
    small = {name: it for name, it in whole.items() if name not in ("id", "time", "customer")}
    await play(new, batch("a", small, customer="C2"), after=50)
    assert [it.reason for it in await read_decisions(new.database, "C2", 9)] == ["suspended"]
