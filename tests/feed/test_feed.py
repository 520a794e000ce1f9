"""The feed, against a local server. No test reaches NYISO."""

import asyncio
import json
import re
import shutil
from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from gridcredit.bus import MARKET
from gridcredit.bus.memory import MemoryBus, MemoryTopics
from gridcredit.errors import InputError, StateError, Unavailable
from gridcredit.feed import months, prices
from gridcredit.feed.options import FeedOptions
from gridcredit.feed.run import open_feed, run_feed
from gridcredit.files.prices.markets import day_named
from gridcredit.files.rulebook import load_rules
from gridcredit.tariff.calendar import NEW_YORK, day_start, hours_of, local_text, market_day
from tests.feed.site import HOUR, serving
from tests.support.events import Story, bid, clock, flowed, scheduled
from tests.support.tccs import award

pytestmark = pytest.mark.slow

START = datetime(2024, 11, 12, 12, 50, tzinfo=NEW_YORK).astimezone(UTC)
EARLIER = datetime(2024, 11, 11, 9, tzinfo=NEW_YORK).astimezone(UTC)
NOT_THE_FEEDS = re.compile("final round|no settlement has come")


@pytest.fixture(scope="module", autouse=True)
def each_old_file_parsed_once():
    """Most tests read the same files again, and the time does not bear on a day long over."""
    parse, read, parsed = prices._events_in, months.read_sources, {}

    def remembered(file, path, now):
        key = file, path.read_bytes(), min(now, day_start(file.day + timedelta(days=2)))
        if key not in parsed:
            parsed[key] = parse(file, path, now)
        return parsed[key]

    def remembered_history(sources, components, now):
        over = day_start(max(day_named(it.name) for it in sources) + timedelta(days=2))
        key = tuple((it.name, it.read()) for it in sources), components, min(now, over)
        if key not in parsed:
            parsed[key] = read(sources, components=components, now=now)
        return parsed[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(months, "read_sources", remembered_history)
        patch.setattr(prices, "_events_in", remembered)
        patch.setenv("no_proxy", "127.0.0.1")
        yield


class Rig:
    """A feed that can be stopped and started again on one topic."""

    def __init__(self, site, folder):
        self.site, self.folder, self.bus = site, folder, MemoryBus(MemoryTopics())
        self.options = FeedOptions(site.new, site.old, history_from=date(2024, 9, 20))
        self.rules = load_rules()
        self._seen = 0

    def opened(self, **options):
        options = replace(self.options, **options)
        return open_feed(self.bus, self.folder, self.rules, options, lambda: self.site.now)

    async def after(self, feed, **time):
        """Let time pass, poll, and return the events sent."""
        self.site.now += timedelta(**time)
        while await feed.poll():
            pass
        log = self.bus.topics.logs[MARKET]
        new, self._seen = log[self._seen :], len(log)
        return [json.loads(message.value) for message in new]

    def run(self, *steps, **options):
        """Start a feed, and return what each of some steps of time makes it send."""

        async def run():
            async with self.opened(**options) as feed:
                sent = []
                for step in steps:
                    if callable(step):
                        step()
                    else:
                        sent.append(await self.after(feed, minutes=step))
                return sent

        return asyncio.run(run())


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    with serving(START) as site:
        rig = Rig(site, tmp_path_factory.mktemp("feed"))
        [rig.events] = rig.run(0)
        yield rig


@pytest.fixture
def rig(first_run, tmp_path):
    """One that has caught up, and stopped."""
    with serving(START) as site:
        rig = Rig(site, shutil.copytree(first_run.folder, tmp_path / "feed"))
        rig.bus.topics.logs[MARKET] += first_run.bus.topics.logs[MARKET]
        rig._seen = len(first_run.events)
        yield rig


def of(kind, events, **fields):
    return [it for it in events if it["type"] == kind and fields.items() <= it.items()]


def statuses(events):
    return {it["feed"]: it["detail"] for it in of("feed_status", events)}


def test_a_first_run_sends_all_that_a_book_needs_from_the_preferred_site(first_run):
    events = first_run.events
    assert Counter(it["type"] for it in events) == {
        "prices": 8 * 24 + 6 * 24 + 12,
        "congestion_prices": 92,
        "ham_closed": 2,
        "rates": 1,
        "reference_bus_price": 6,
        "feed_status": 5,
    }
    assert set(statuses(events).values()) == {""}
    assert {it["lbmp"] for it in of("reference_bus_price", events)} == {"29.00"}
    assert of("ham_closed", events)[1]["rtc"] == {"PJM": ["65.00", "80.00", "95.00", "50.00"]}
    assert of("ham_closed", events)[1]["hour"] == "2024-11-12T14:00:00-05:00"
    [rates] = of("rates", events, month="2024-11", history_through="2024-10-31")
    assert set(rates["vsg"].values()) == {"10.00"}
    assert all(path.startswith("/new/") for path in first_run.site.asked)


@pytest.mark.parametrize("lost", [None, "cursor.json", "all"])
def test_a_restart_sends_nothing_twice_whatever_it_has_lost(rig, lost):
    if lost == "all":
        shutil.rmtree(rig.folder)
    elif lost:
        (rig.folder / lost).write_text("{cut")
    assert rig.run(5) == [[]]
    assert (len(rig.site.asked) > 100) == (lost == "all")


def test_a_file_that_has_not_changed_is_not_sent_to_us_again(rig):
    rig.run(3, rig.site.statuses.clear, 3)
    assert Counter(rig.site.statuses) == {304: 5, 200: 1}  # A dispatch interval has run.


def test_another_topic_gets_everything(rig, first_run):
    rig.bus, rig._seen = MemoryBus(MemoryTopics()), 0
    assert rig.run(0) == [first_run.events]


def test_a_send_whose_answer_was_lost_is_not_repeated(rig):
    send = rig.bus.send

    async def unanswered(messages):
        await send(messages)
        raise Unavailable("no answer")

    rig.bus.send = unanswered
    with pytest.raises(Unavailable):
        rig.run(60)
    rig.bus.send = send
    [events] = rig.run(0)
    assert [it["type"] for it in events] == ["ham_closed", "prices"]


def test_each_correction_outranks_what_went_before_even_if_the_clock_goes_back(rig, first_run):
    hour = {"hour": local_text(EARLIER)}
    held = [bid("I", "import", (10, 0), **hour), scheduled("I", 10, **hour), flowed("I", 0, **hour)]
    sent = of("prices", first_run.events, **hour)
    assert Story(*held, *sent).then() == "100.00"
    for price, minutes, required in ((90, 5, "600.00"), (40, -8, "100.00")):
        rig.site.corrections["rtlbmp", EARLIER, "PJM"] = price
        [[correction]] = rig.run(minutes)
        sent.append(correction)
        assert Story(*held, *sent).then() == Story(*held, *reversed(sent)).then() == required
    assert len({it["id"] for it in sent}) == 4


def test_after_a_long_stop_it_makes_up_every_hour_and_month(rig):
    [events] = rig.run(30 * 24 * 60)
    assert Counter(it["market"] for it in of("prices", events)) == {"DAM": 720, "RT": 720}
    assert [it["month"] for it in of("rates", events)] == ["2024-12"]
    assert [it["month"] for it in of("reference_bus_price", events)] == ["2024-11"]


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [(503, "HTTP 503"), (301, "HTTP 301"), ("page", "no price file"), ("cut", "cannot be read")],
)
def test_a_lasting_fault_is_announced_once_and_so_is_its_end(rig, trouble, cause):
    rig.site.troubles = {"new": trouble, "old": trouble}
    rig.site.corrections["rtlbmp", EARLIER, "PJM"] = 90
    soon, later, still, mended = rig.run(5, 15, 5, rig.site.troubles.clear, 5)
    assert (soon, still) == ([], [])
    assert statuses(later).keys() == {"RTC prices", "day-ahead prices", "real-time prices"}
    assert all(cause in it["detail"] and not it["ok"] for it in later)
    assert statuses(mended) == dict.fromkeys(statuses(later), "")
    assert of("prices", mended, hour=local_text(EARLIER))


def test_the_older_site_gives_new_hours_but_cannot_undo_a_correction(rig):
    rig.site.corrections["rtlbmp", EARLIER, "PJM"] = 90
    _, events = rig.run(5, lambda: rig.site.troubles.update(new=503), 60, patience_seconds=0)
    assert [it["hour"] for it in of("prices", events)] == ["2024-11-12T12:00:00-05:00"]
    assert "HTTP 503" in statuses(events)["real-time prices"]


def test_the_older_site_alone_gives_the_same_events(rig, first_run):
    shutil.rmtree(rig.folder)
    rig.bus, rig._seen, rig.site.troubles["new"] = MemoryBus(MemoryTopics()), 0, 503
    assert rig.run(0) == [first_run.events]
    assert len(rig.site.asked) < 60


def test_a_day_that_is_not_posted_is_named_until_it_comes_however_late(rig):
    rig.site.withheld.add(("damlbmp", date(2024, 11, 14)))
    early, due, later, came = rig.run(
        23 * 60, 60, 13 * 24 * 60, rig.site.withheld.clear, 61, patience_seconds=0
    )
    assert "day-ahead prices" not in statuses(early) | statuses(later)
    assert statuses(due) == {"day-ahead prices": "some hours have no prices on 2024-11-14"}
    assert statuses(came) == {"day-ahead prices": ""}
    assert len(of("prices", came, market="DAM")) == 24


def test_an_earlier_first_day_adds_only_its_own_prices(rig):
    [events] = rig.run(0, prices_from=date(2024, 11, 5))
    assert [it["hour"][:10] for it in events] == ["2024-11-05"] * 48


def test_no_rates_are_made_from_a_history_with_large_holes(rig):
    rig.site.first = date(2024, 9, 20)
    [events] = rig.run(0, history_from=date(2024, 9, 1), patience_seconds=0)
    assert not of("rates", events)
    assert "--history-from" in statuses(events)["rates"]


def test_generator_files_add_their_buses_points_and_ptids(rig):
    [events] = rig.run(0, generators=True, history_from=date(2024, 10, 25))
    assert [it["ptids"] for it in of("places", events)] == [
        {"PJM_GEN_NEW_PROXY": 900002, "PLANT": 900001}
    ]
    assert of("congestion_prices", events, day="2024-11-03")[0]["points"]["PLANT"] == "100.00"
    assert {name for it in of("prices", events) for name in it["lbmp"]} == {"PJM_GEN_NEW_PROXY"}
    assert "PJM_GEN_NEW_PROXY" in of("rates", events)[0]["ipd"]


def test_it_stops_when_told_and_shares_its_folder_with_no_other(rig):
    async def run():
        stop, grown = asyncio.Event(), rig.bus.topics.grown
        rig.site.now += HOUR
        running = asyncio.create_task(
            run_feed(rig.bus, rig.folder, rig.rules, rig.options, stop, lambda: rig.site.now)
        )
        await grown.wait()
        with pytest.raises(StateError, match="another feed"):
            async with rig.opened():
                pass
        stop.set()
        await running

    asyncio.run(asyncio.wait_for(run(), 60))


@pytest.mark.parametrize(
    "sites", [{"postings": "ftp://127.0.0.1"}, {"postings": "", "archive": ""}]
)
def test_an_address_that_cannot_be_used_is_refused(rig, sites):
    with pytest.raises(InputError, match="--postings"):
        rig.run(0, **sites)


def test_a_month_needs_no_hand_sent_market_event(tmp_path):
    """It runs over the autumn clock change and a month's end, with a correction and a restart."""
    start = datetime(2024, 10, 15, 12, 50, tzinfo=NEW_YORK).astimezone(UTC)
    spike = datetime(2024, 10, 31, 12, tzinfo=NEW_YORK).astimezone(UTC)
    story, sent = Story(award("one_year", 0, "2024-05", poi="J", pow="A", mw=1000)), []

    async def run(rig, *steps):
        async with rig.opened(patience_seconds=0, history_from=date(2024, 9, 1)) as feed:
            for half_days in steps:
                if market_day(rig.site.now) == date(2024, 11, 2):
                    hours = (spike + n * HOUR for n in range(-29, 11))
                    rig.site.corrections = {("rtlbmp", hour, "PJM"): 940 for hour in hours}
                sent.extend(events := await rig.after(feed, hours=12 * half_days))
                story.then(clock(market_day(rig.site.now)), *events)  # The monitor sends `clock`.
                assert [gap for gap in story.gaps() if not NOT_THE_FEEDS.search(gap)] == []
                for ago in range(4, 12 * half_days, 12):
                    hour = {"hour": local_text(rig.site.now.replace(minute=0) - ago * HOUR)}
                    story.then(
                        bid("I", "import", (10, 0), **hour),
                        scheduled("I", 10, **hour),
                        flowed("I", 0, **hour),
                    )

    with serving(start) as site:
        rig = Rig(site, tmp_path)
        asyncio.run(run(rig, 1, 9, 10))
        asyncio.run(run(rig, 10, *[1] * 10, 11, 11))  # Twice a day from 30 October to 4 November.
    # Each import loses 10 × (40 − 30), and the four in corrected hours 10 × (940 − 30).
    assert story["components"]["external"] == f"{58 * 100 + 4 * 9100}.00"
    tcc_mark = story.ledger.books["ACME"].sums.cents["tcc_mark"]
    assert tcc_mark == round(100 * 1000 * 4 * (90 * 24 + 1) * 167 / 90)
    assert all(it["ok"] for it in of("feed_status", sent))
    assert [it["month"] for it in of("rates", sent)] == ["2024-10", "2024-11", "2024-11"]
    twice = [local_text(hour) for hour in hours_of(date(2024, 11, 3))]
    assert sorted(it["hour"] for it in of("prices", sent) if it["hour"] in twice) == sorted(
        2 * twice
    )
    assert len({it["id"] for it in sent}) == len(sent)
