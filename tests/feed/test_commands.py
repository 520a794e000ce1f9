"""`gridcredit feed` and `serve --feed`, with both sites' addresses set to a local server."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from gridcredit.bus.local import begin_book
from gridcredit.runtime.folder import Folder
from gridcredit.tariff.calendar import day_start, local_text, market_day
from tests.feed import site as sites
from tests.support.commands import Installation, becomes
from tests.support.events import bid, flowed, scheduled
from tests.support.serve import serving
from tests.test_rule_sets import FICTIONAL

pytestmark = pytest.mark.slow


@pytest.fixture
def site():
    with sites.serving(datetime.now(UTC)) as site:
        yield site


@pytest.fixture
def local(tmp_path, site):
    local = Installation(tmp_path, data=tmp_path / "book")
    local.env |= {
        "GRIDCREDIT_POSTINGS": site.new,
        "GRIDCREDIT_ARCHIVE": site.old,
        "GRIDCREDIT_HISTORY_FROM": str(market_day(site.now) - timedelta(days=35)),
        "no_proxy": "127.0.0.1",
    }
    return local


def test_serve_fetches_nothing_unless_asked_and_then_prices_a_book(local, site):
    hour = {"hour": local_text(day_start(market_day(site.now) - timedelta(days=2)))}
    held = [bid("I", "import", (10, 0), **hour), scheduled("I", 10, **hour), flowed("I", 0, **hour)]
    with serving(local) as served:
        served.upload(held)
        becomes(lambda: served.figure("incomplete"), 1)
    assert site.asked == []
    with serving(local, "--feed") as served:
        becomes(lambda: served.figure("operating_requirement"), "100.00")


def test_once_exits_with_1_until_all_is_well(local, site):
    site.troubles = {"new": 503, "old": 503}
    failed = local.run("feed", "--once", check=False)
    assert (failed.returncode, failed.stdout) == (1, "Sent 5 events.\n")
    assert "day-ahead prices: 127.0.0.1 answers HTTP 503" in failed.stderr
    site.troubles = {}
    mended = local.run("feed", "--once", check=False)
    assert "day-ahead prices:" not in mended.stderr
    # An hour's RTC prices cannot be had in the half hour or so after it has begun.
    assert mended.returncode == ("RTC prices:" in mended.stderr)


def test_a_feed_of_its_own_makes_rates_by_the_books_rules(local):
    begin_book(Folder(local.folder / "book"), "credit", 1)
    local.run("rules", "set", FICTIONAL)
    local.run("feed", "--once", check=False)
    lines = map(json.loads, local.run("events").stdout.splitlines())
    tables = [it for it in lines if it["type"] == "rates"]
    groups = {name for table in tables for name in table["vsg"]}
    assert groups
    assert all(f'"{name}"' in FICTIONAL.read_text() for name in groups)
