"""Law 1: a live, a restarted, a rebuilt, a moved and an exported book agree."""

import pytest

from gridcredit.admission._logged import LogAdmission
from gridcredit.events.catalog import EVENT_TYPES
from gridcredit.monitor.intake._late_counts import LateCounts
from gridcredit.monitor.intake._retention import Retention
from tests.faults.simulate import own_database
from tests.laws.histories import run_histories

pytestmark = pytest.mark.slow


async def nothing(*_):
    pass


def forgetting_unlisted(self, owner, event):
    """It takes back only the late messages that it has not yet stored."""
    self._progress.late_retracted += self._added.pop(f"{owner}\x1e{event}", 0)


PLANTED = {
    "an archived day is not searched": (Retention, "_find_retracted", nothing),
    "a deleted day is not read again": (Retention, "_ask_for_deleted_days", lambda _: None),
    "a late message stays counted": (LateCounts, "note_retracted", forgetting_unlisted),
    "an export holds nothing": (LogAdmission, "held", lambda _: 0),
}


async def test_the_five_books_agree():
    async with own_database() as database:
        differing, done = await run_histories(database, range(48))
    assert differing == {}
    for what in ("late", "held", "rejected", "released", "restart", "change_rules", "batch"):
        assert done[what] >= 10, what
    assert sum(f"type {name}" in done for name in EVENT_TYPES) > 0.8 * len(EVENT_TYPES)


@pytest.mark.parametrize("fault", PLANTED)
async def test_the_histories_find_a_planted_fault(fault, monkeypatch):
    monkeypatch.setattr(*PLANTED[fault])
    async with own_database() as database:
        for seed in range(100):
            if (await run_histories(database, [seed]))[0]:
                return
    pytest.fail("no history shows it")
