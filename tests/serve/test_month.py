"""The feed, the monitor and its closings together, against a local price server."""

from datetime import UTC, date, datetime, timedelta

import pytest

from gridcredit.feed.options import FeedOptions
from gridcredit.feed.run import open_feed
from gridcredit.files.rulebook import load_rules
from gridcredit.monitor.process._calendar import CLOSE_AFTER, Closer, clock_of
from gridcredit.tariff.calendar import NEW_YORK, local_text, market_day
from tests.feed.site import HOUR, serving
from tests.support.events import bid, flowed, payment, scheduled, settlement, support
from tests.support.rig import open_rig

START = datetime(2024, 10, 15, 12, 50, tzinfo=NEW_YORK).astimezone(UTC)


@pytest.mark.slow
async def test_a_month_runs_with_no_hand_sent_market_event(
    redis_url, prefix, tmp_path, monkeypatch
):
    """Each day an import of 10 MWh fails to flow, at a loss of $10 each. It is settled later."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(START) as site:
        options = FeedOptions(site.new, site.old, history_from=date(2024, 9, 20))
        async with (
            open_rig(redis_url, prefix, now=START.isoformat()) as rig,
            open_feed(rig.bus, tmp_path, load_rules(), options, lambda: site.now) as feed,
        ):
            closer = Closer(rig.worker, rig.database, CLOSE_AFTER, lambda: rig.now)
            rig.send(support(0, 10**6))
            for number in range(31):
                site.now = START + timedelta(days=number)
                rig.now = site.now.timestamp()
                while await feed.poll():
                    pass
                now = {"time": local_text(site.now)}
                hour = now | {"hour": local_text(site.now.replace(minute=0) - 4 * HOUR)}
                rig.send(clock_of(site.now).model_dump_json().encode())  # As `serve` does.
                rig.send(bid("I", "import", (10, 0), **hour), scheduled("I", 10, **hour))
                rig.send(flowed("I", 0, **hour))
                if number >= 2:
                    day = str(market_day(site.now) - timedelta(days=2))
                    rig.send(settlement("external", 100, day, **now), payment("external", day, 100))
                await rig.settle()
                await closer.review()
                await rig.settle()
                report = await rig.report()
                its = report["customers"]["ACME"]
                assert its["operating_requirement"] == f"{min(number + 1, 2) * 100}.00"
                assert (its["unpriced"], its["incomplete"], its["overdue"]) == (0, 0, 0)
            assert (report["rejected"], report.get("late", 0), report["held"]) == (0, 0, 0)
            closed = [it["day"] for it in rig.sent("market") if it["type"] == "closed_through"]
            assert closed == sorted(set(closed)) and "2024-11-04" <= closed[-1] <= "2024-11-05"
            assert [(it["kind"], it["summary"]) for it in rig.sent("alerts")] == []
