"""`gridcredit explain`, `check` and `stress`, from files and from Redis."""

import asyncio
import json
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from click.testing import CliRunner

from gridcredit.cli import main
from tests.support.events import HOUR, bid, event, prices, rates, support, write_events
from tests.support.figures import cold_snap
from tests.support.redis import remove_keys
from tests.support.rig import open_rig

PAST = "2024-01-17T12:00:00-05:00"
EVENTS = [
    rates(time="2024-07-01T00:00:00Z"),
    support(500, 0) | {"time": "2024-07-01T00:00:00Z"},
    support(9000, 0, "RICH"),
    prices("DAM", PAST, J=100),
    prices("RT", PAST, J=300),
    bid("S", "virtual_supply", (10, 1), time="2024-07-09T04:00:00-04:00"),
    bid("I", "import", (5, 1), time="2024-07-09T04:30:00-04:00"),
    bid("S", "virtual_supply", (10, 1), customer="RICH"),
]


def run(*arguments, status=0):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def answer(*arguments, status=0):
    return json.loads(run(*arguments, "--json", status=status).stdout)


def stored(redis_url, prefix, seconds_ago):
    async def store():
        now = datetime.now(UTC) - timedelta(seconds=seconds_ago)
        async with open_rig(redis_url, prefix, partitions=3, now=now.isoformat()) as rig:
            await rig.take(*EVENTS)

    asyncio.run(store())
    return "--redis", redis_url, "--prefix", prefix


@pytest.fixture
def files(tmp_path):
    return "--events", write_events(tmp_path / "events.jsonl", EVENTS)


@pytest.fixture(params=["files", "redis"])
def source(request, prefix):
    if request.param == "files":
        return request.getfixturevalue("files")
    url = request.getfixturevalue("redis_url")
    request.addfinalizer(lambda: remove_keys(url, prefix))
    return stored(url, prefix, 0)


def bids_file(tmp_path, mwh):
    fields = {"bid": "L", "hour": HOUR, "market": "DAM", "kind": "virtual_load", "location": "J"}
    blocks = [{"mwh": mwh, "price": 0.1}]
    return write_events(tmp_path / "bids.jsonl", [fields | {"blocks": blocks}])


def test_explain(source):
    assert "5 MWh bid × IPD-2 12 = 60.00" in run("explain", "ACME", *source).stdout
    then = answer("explain", "ACME", "--at", "2024-07-09T04:00", *source)
    assert then["totals"]["operating_requirement"] == "200.00"
    change = answer("explain", "ACME", "--from", "2024-07-09 04:00", "--to", "2024-07-10", *source)
    assert [(it["key"], it["parts"]) for it in change["causes"]] == [
        ("new_bids", {"external": "60.00"})
    ]
    for more in ([], ["--from", "2024-07-09"]):
        assert "no event names" in run("explain", "acme", *more, *source, status=1).stderr


def test_check(source, tmp_path):
    assert "The bids fit" in run("check", "ACME", bids_file(tmp_path, 29.3), *source).stdout
    over = answer("check", "ACME", bids_file(tmp_path, 29.4), *source, status=3)
    assert (over["verdict"], over["after"]["headroom"]) == ("short", "-1.00")


def test_stress(source):
    text = run("stress", "--day", "2024-01-17", *source).stdout
    assert "1 of 2 would be short" in text
    assert "NOT STRESSED: import" in text
    found = answer("stress", "--shock", "100", *source)["customers"]
    shortfalls = [(it["customer"], it["after"]["shortfall"]) for it in found]
    assert shortfalls == [("ACME", "1000.00"), ("RICH", "0.00")]
    assert "'NYC'" in run("stress", "--shock", "NYC=100", *source, status=1).stderr
    assert "2024-01-18" in run("stress", "--day", "2024-01-18", *source, status=1).stderr


def test_figures_that_no_monitor_keeps_up_are_doubted(redis_url, prefix, tmp_path):
    source = stored(redis_url, prefix, 3600)
    assert "WARNING: no monitor has written" in run("explain", "ACME", *source, status=1).stdout
    found = answer("check", "ACME", bids_file(tmp_path, 1), *source, status=3)
    assert found["verdict"] == "uncertain"
    change = answer("explain", "ACME", "--from", "2024-12-01", "--recorded", *source)
    assert change["change"] == "260.00"


def test_a_rejected_line_is_named_in_the_explanation_and_a_late_one_is_left_out(tmp_path):
    late = event("closed_through", day=HOUR[:10]), bid("X", "import", (9, 1))
    path = write_events(tmp_path / "events.jsonl", [*EVENTS, b"{oops", *late])
    change = answer("explain", "ACME", "--from", "2024-01-01", "--events", path, status=1)
    assert change["change"] == "260.00"
    assert "rejected" in change["warnings"][0]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [([], "holds no bids"), ([b"", b"{oops"], ":2: each line"), ([b"{}"], ":1: bid: is missing")],
)
def test_a_bad_file_of_bids_is_named(files, tmp_path, lines, cause):
    path = write_events(tmp_path / "bids.jsonl", lines)
    assert cause in run("check", "ACME", path, *files, status=1).stderr


@pytest.mark.parametrize(
    ("arguments", "cause", "status"),
    [
        ("explain ACME --to 2024-01-01", "--to needs --from", 2),
        ("explain ACME --from 2024-01-01 --recorded", "needs Redis", 2),
        ("explain ACME --from 2024-01-02 --to 2024-01-01", "before it starts", 1),
        ("explain ACME --from yesterday", "'yesterday' is not a time", 1),
        ("stress", "either --shock", 2),
    ],
)
def test_options_that_make_no_sense_are_refused(files, arguments, cause, status):
    assert cause in run(*arguments.split(), *files, status=status).stderr


def test_the_cold_snap_is_attributed_to_the_cent(shared):
    lines, expected = cold_snap(shared)
    source = "--events", shared / "cases/cold-snap.jsonl"
    change = answer("explain", "C003", "--from", "2025-01-01", *source)
    last = expected[len(lines)]["C003"]["operating_requirement"]
    assert sum(Decimal(cause["amount"]) for cause in change["causes"]) == Decimal(last)


def test_a_past_day_comes_from_price_files(files, tmp_path):
    head = "Time Stamp,Name,PTID,LBMP ($/MWHr)\n01/17/2024 12:00,N.Y.C.,61761,"
    (tmp_path / "20240117damlbmp_zone.csv").write_text(head + "10.00\n")
    (tmp_path / "20240117rtlbmp_zone.csv").write_text(head + "110.01\n")
    paths = [part for path in tmp_path.glob("*.csv") for part in ("--prices", path)]
    [found] = answer("stress", "RICH", "--day", "2024-01-17", *paths, *files)["customers"]
    assert found["after"]["requirement"] == "1000.10"
