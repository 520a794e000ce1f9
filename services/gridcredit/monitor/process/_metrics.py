"""A monitor's figures for Prometheus, read afresh at each scrape.

Only partitions that passed their fence a moment ago are shown, so a monitor that has lost a
partition, even without knowing it yet, shows none of its customers. Scrapes come on another thread,
so every table is copied before it is walked. These floats are for graphs, not for moving money.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from itertools import accumulate
from operator import attrgetter
from typing import get_args

from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from gridcredit.events.corrections import Reason
from gridcredit.events.market import Rates
from gridcredit.ledger.market import Market
from gridcredit.ledger.totals import COUNTS, Totals
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.partition import Partition
from gridcredit.monitor.process._latency import BUCKETS
from gridcredit.monitor.worker import TICK_SECONDS, Worker
from gridcredit.tariff.calendar import NEW_YORK, month_of
from gridcredit.watch.alerts._levels import utilisation
from gridcredit.watch.alerts._timetable import posting_time

_Sample = tuple[*tuple[object, ...], float]
"""Label values, and then the value."""


class WorkerMetrics(Collector):
    """Register it with a registry to have it scraped."""

    def __init__(
        self, worker: Worker, options: MonitorOptions, clock: Callable[[], float] = time.time
    ) -> None:
        self._worker = worker
        self._options = options
        self._clock = clock

    def collect(self) -> Iterator[Metric]:
        now, worker = self._clock(), self._worker
        fresh = max(self._options.session_seconds * 0.6, 2 * TICK_SECONDS)
        owned = [each for each in list(worker.partitions.values()) if now - each.confirmed < fresh]
        current = {each: dict(each.totals) for each in owned if each.lifecycle.is_live}
        yield _gauge("partitions", "Partitions in all.", "", [(worker.bus.partitions,)])
        yield _gauge(
            "partition_owned",
            "1 for a partition that this monitor writes, with the fingerprint of its rules.",
            "partition rules",
            ((each.number, each.progress.rules, 1) for each in owned),
        )
        customers = {name: totals for book in current.values() for name, totals in book.items()}
        yield from _of_customers(customers, self._options.metric_customers)
        yield from _of_partitions(current)
        yield from self._of_the_stream(owned)
        if current:
            yield from _of_the_market(next(iter(current)).ledger.market, now)
            yield from _of_the_feeds(next(iter(current)).watch.everyone.feeds, now)

    def _of_the_stream(self, owned: list[Partition]) -> Iterator[Metric]:
        lags = ((each.number, each.progress.lag) for each in owned)
        yield _gauge(
            "lag_messages",
            "Messages not yet read; +Inf while catching up after a takeover.",
            "partition",
            ((number, math.inf if lag is None else lag) for number, lag in lags),
        )
        now, withheld = self._clock(), ((it.number, it.progress.signals.withheld) for it in owned)
        yield _gauge(
            "withheld_seconds",
            "For how long an open transaction has withheld messages.",
            "partition",
            ((n, max((now - it.since for it in its.values()), default=0)) for n, its in withheld),
        )
        letters = CounterMetricFamily(
            "gridcredit_dead_letters",
            "Messages set aside since the state began. The count moves with its partition.",
            labels=["partition", "reason"],
        )
        for each in owned:
            letters.add_metric([str(each.number), "rejected"], each.progress.rejected)
            letters.add_metric([str(each.number), "late"], each.progress.late)
        yield letters
        waiting = ((each.number, dict(each.progress.signals.uncounted)) for each in owned)
        yield _gauge(
            "uncounted_messages",
            "Messages that are held, late or rejected, and that nobody has dealt with.",
            "partition reason",
            (
                (number, reason, its[reason].count if reason in its else 0)
                for number, its in waiting
                for reason in get_args(Reason)
            ),
        )
        latency = self._worker.latency
        bounds = [*map(str, BUCKETS), "+Inf"]
        yield HistogramMetricFamily(
            "gridcredit_event_to_commit_seconds",
            "From a message's append in Kafka to its commit in Redis.",
            list(zip(bounds, accumulate(list(latency.counts)), strict=True)),
            latency.seconds,
        )


def _gauge(name: str, text: str, labels: str, samples: Iterable[_Sample]) -> Metric:
    family = GaugeMetricFamily(f"gridcredit_{name}", text, labels=labels.split())
    for sample in samples:
        family.add_metric([str(label) for label in sample[:-1]], sample[-1])
    return family


def _ratio(totals: Totals) -> float:
    share = utilisation(totals)
    return math.inf if share is None else float(share)


def _of_customers(customers: Mapping[str, Totals], most: int) -> Iterator[Metric]:
    ranked = sorted(customers.items(), key=lambda it: (-it[1].shortfall, -_ratio(it[1]), it[0]))
    shown = ranked[:most]
    omitted = [(len(ranked) - len(shown),)]
    yield _gauge("customers_omitted", "Customers past the cap on series.", "", omitted)
    yield _gauge(
        "operating_requirement_dollars",
        "Each component of a customer's Operating Requirement.",
        "customer component",
        (
            (name, part, cents / 100)
            for name, its in shown
            for part, cents in its.components.items()
        ),
    )
    yield _gauge(
        "credit_support_dollars",
        "A customer's unsecured credit and collateral.",
        "customer kind",
        (
            (name, kind, getattr(its, kind) / 100)
            for name, its in shown
            for kind in ("unsecured", "collateral")
        ),
    )
    for field in ("bidding_requirement", "shortfall"):
        dollars = ((name, getattr(its, field) / 100) for name, its in shown)
        yield _gauge(
            f"{field}_dollars", f"A customer's {field.replace('_', ' ')}.", "customer", dollars
        )
    ratios = ((name, _ratio(its)) for name, its in shown)
    yield _gauge("utilisation_ratio", "Requirement over credit support.", "customer", ratios)


def _of_partitions(books: Mapping[Partition, Mapping[str, Totals]]) -> Iterator[Metric]:
    """These count every customer, whatever the cap."""

    def summed(value: Callable[[Totals], int]) -> Iterator[tuple[int, int]]:
        return ((each.number, sum(map(value, book.values()))) for each, book in books.items())

    for name, text, value, unit in (
        ("customers", "Customers.", lambda its: 1, 1),
        ("customers_short", "Customers with a shortfall.", lambda its: its.shortfall > 0, 1),
        ("requirement_dollars", "Operating plus Bidding.", lambda its: its.requirement, 100),
        ("shortfall_dollars", "The sum of shortfalls.", lambda its: its.shortfall, 100),
    ):
        samples = ((number, total / unit) for number, total in summed(value))
        yield _gauge(f"partition_{name}", text, "partition", samples)
    yield _gauge(
        "gaps",
        "The report's counts of what is missing or needs attention.",
        "partition kind",
        ((number, kind, total) for kind in COUNTS for number, total in summed(attrgetter(kind))),
    )
    calls: list[_Sample] = []
    for each in books:
        standings = list(each.announcer.watch.standings.values())
        counts = Counter(call.status for its in standings if (call := its.open_call))
        calls += ((each.number, status, counts[status]) for status in ("open", "overdue"))
    yield _gauge("open_calls", "Collateral calls that are not cured.", "partition status", calls)


def _of_the_feeds(feeds: Mapping[str, datetime], now: float) -> Iterator[Metric]:
    def age(market: str) -> float:
        hour = feeds.get(f"{market.lower()}_prices")
        posted = hour and posting_time(hour, day_ahead=market == "DAM")
        return max(now - posted.timestamp(), 0) if posted else math.inf

    text = "Since the newest hour that has a price was due to be posted; +Inf if none."
    yield _gauge("price_age_seconds", text, "market", ((it, age(it)) for it in ("DAM", "RT")))
    hours = ((feed, hour.timestamp()) for feed, hour in feeds.items())
    text = "The start of the newest market hour that a feed has covered."
    yield _gauge("feed_newest_hour_timestamp_seconds", text, "feed", hours)


def _of_the_market(market: Market, now: float) -> Iterator[Metric]:
    def age(time: datetime | None) -> float:
        return math.inf if time is None else now - time.timestamp()

    tables = dict(market.facts.all(Rates))
    newest = age(tables[max(tables)].time if tables else None)
    yield _gauge("rates_age_seconds", "Since the latest month's table was made.", "", [(newest,)])
    current = month_of(datetime.fromtimestamp(now, NEW_YORK).date()) in tables
    yield _gauge("rates_current", "1 if this month has a table of rates.", "", [(current,)])
