"""A move to another partition count takes the decisions along."""

from gridcredit.monitor.options import MonitorOptions
from gridcredit.recovery.move import move
from gridcredit.store.queries._decisions import read_decisions
from tests.recovery.test_move import NAMES, play
from tests.recovery.test_move import site_at as site_at
from tests.support.events import support
from tests.support.gate import batch, wheel


async def test_decisions_move_with_the_book(site_at):
    source, target = await site_at("from", 2), await site_at("to", 5)
    batches = [batch(it, wheel(it, 600), customer=name) for name in NAMES for it in "ab"]
    await play(source, *(support(0, 1000, name) for name in NAMES))
    await play(source, *batches)
    before = await play(source, *(support(0, 5000, name) for name in NAMES))
    decided = [await read_decisions(source.database, name, 9) for name in NAMES]
    assert [[it.reason for it in its] for its in decided] == [["short", "fits"]] * len(NAMES)

    await move(source, target, MonitorOptions())
    assert await play(target, *batches) == before
    assert [await read_decisions(target.database, name, 9) for name in NAMES] == decided
