"""What each format stored still opens, whole.

A folder holds events, the state that a monitor of its format made of them, what that monitor
published, and its report. Never change these files: a new format gets a new folder,
which `record.py` writes.
"""

import json
from datetime import date

from gridcredit.recovery.backup import restore_backup
from gridcredit.recovery.verify import verify
from gridcredit.store.layout._records import ENTRY_FIELD, Point
from gridcredit.store.logs._snapshot import read_snapshot
from gridcredit.store.queries._past import read_history
from gridcredit.tariff.calendar import day_start
from tests.compatibility.folders import (
    CORRECTED,
    assert_reports,
    every_format,
    lines,
    put_on_the_topics,
)
from tests.faults.promises import from_scratch


@every_format
def test_the_events_give_the_report(folder):
    assert_reports(from_scratch(lines(folder / "events.jsonl")).to_json(), folder)


@every_format
async def test_the_state_opens_and_a_monitor_goes_on_from_it(rig, folder):
    database = rig.database
    await database.clear()
    await restore_backup(database, lambda: lines(folder / "state.jsonl"), "state", replace=False)
    assert_reports(await rig.report(), folder, as_stored=True)
    drift = {(it.customer, it.figure): it.recomputed for it in (await verify(database)).drift}
    if folder.name == "format-1":
        assert drift.pop(("Example Retail", "energy and ancillary services")) == "1920000.00"
        assert drift == {(name, it): its[it] for name, its in CORRECTED.items() for it in its}
    else:
        assert drift == {}

    snapshots = [await read_snapshot(database, number) for number in range(2)]
    assert any(each.archived for each in snapshots)
    assert any(each.outbox for each in snapshots)
    assert all(each.rule_texts for each in snapshots)
    for number, snapshot in enumerate(snapshots):
        for name, entry in snapshot.totals.items():
            assert await read_history(database, name, day_start(date(2024, 1, 1)))
            *_, (_, last) = await database.redis.xrange(database.keys(number).history(name))
            shortfall = int(json.loads(entry)["shortfall"].replace(".", ""))
            assert Point.unpack(last[ENTRY_FIELD]).shortfall == shortfall

    put_on_the_topics(rig, folder)
    said = rig.sent("collateral-calls")
    rig.restart(rules=snapshots[0].rules())
    await rig.settle()
    assert_reports(await rig.report(), folder)
    assert rig.sent("collateral-calls") == said != []
    assert rig.sent("dead-letters"), "the stored outbox is published"
