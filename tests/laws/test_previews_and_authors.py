"""Laws 4 and 5. `ANALYST_SEEDS="0 500"` tries more stories."""

import os

import pytest

from gridcredit.desk.uploads import reading
from gridcredit.office import _office, _retractions
from gridcredit.office._attempts import Attempts
from tests.laws import money, money_moves
from tests.laws.analysts import broken_laws, open_desk

pytestmark = pytest.mark.slow

SEEDS = range(*map(int, os.environ.get("ANALYST_SEEDS", "0 8").split()))


@pytest.fixture
async def desk(rig, redis_url, tmp_path):
    async with open_desk(rig, redis_url, tmp_path) as opened:
        yield opened


async def test_what_was_seen_is_done_once_in_its_authors_name(desk):
    assert [each async for each in broken_laws(desk, SEEDS)] == []
    for what in ("stale", "race", "lost after", "lost before", "feed refused", "retract", "batch"):
        assert desk.done[what], what


async def test_files_between_a_preview_and_its_button(redis_url, prefix, monkeypatch):
    monkeypatch.setattr(money, "MOVES", money.MOVES | money_moves.MOVES)
    assert await money.run(redis_url, prefix, SEEDS[::3]) == (len(SEEDS[::3]), [])


async def no_attempt(_):
    return None


async def nothing(*_):
    return []


PLANTED = [
    (3, "did not do what its preview showed", _office, "version_of", lambda _: "the same"),
    (5, "is not what counts", Attempts, "earlier", no_attempt),
    (0, "both released and dismissed", _office.Office, "unread", nothing),
    (8, "an approved request was declined", _retractions, "_requests_to_go_too", nothing),
    (6, "is not what counts", _office, "check_counted", lambda *_: None),
    (6, "took back what it may not send", reading, "why_barred", lambda *_: None),
    (0, "an author is wrong", reading, "signed", lambda event, message, token: message),
]
"""The first seed to try, the law that breaks, and the check that is taken out."""


async def test_the_stories_find_each_planted_fault(desk, monkeypatch):
    for first, law, *patch in PLANTED:
        with monkeypatch.context() as planting:
            planting.setattr(*patch)
            async for _, found in broken_laws(desk, range(first, first + 40)):
                if law in found[0]:
                    break
            else:
                pytest.fail(f"no story shows that {patch[1]} is missing")
