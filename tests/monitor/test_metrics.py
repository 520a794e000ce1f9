"""What a monitor shows to Prometheus."""

import math
from dataclasses import replace

import httpx
import pytest
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.parser import text_string_to_metric_families

from gridcredit.errors import InputError
from gridcredit.monitor.options import MonitorOptions
from gridcredit.monitor.process._health import Health
from gridcredit.monitor.process._loop import Loop
from gridcredit.monitor.process._metrics import WorkerMetrics
from gridcredit.runtime.probes import Listen, serving_probes
from tests.support.events import needing, prices, support

ODD = 'A "B"} \\n{x="'


def scraper(rig, **options):
    """Return a function that gives a metric's values by their label values."""
    registry = CollectorRegistry()
    registry.register(WorkerMetrics(rig.worker, MonitorOptions(**options), lambda: rig.now))

    def scrape(name):
        families = text_string_to_metric_families(generate_latest(registry).decode())
        samples = (sample for family in families for sample in family.samples)
        named = (sample for sample in samples if sample.name == f"gridcredit_{name}")
        return {" ".join(sample.labels.values()): sample.value for sample in named}

    return scrape


async def test_figures_calls_and_ages(rig):
    scrape = scraper(rig)
    await rig.play(support(1000, 4000), needing("20000.25"), needing(3, customer=ODD))
    rig.send(prices("RT", "2024-08-30T08:00:00-04:00", PJM=1))
    await rig.play(after=61)
    assert scrape("operating_requirement_dollars")["external ACME"] == 20000.25
    assert scrape("shortfall_dollars") == {"ACME": 15000.25, ODD: 3}
    assert scrape("utilisation_ratio") == {"ACME": 4.00005, ODD: math.inf}
    assert sum(scrape("open_calls").values()) == 1
    assert scrape("price_age_seconds") == {"DAM": math.inf, "RT": pytest.approx(3661, abs=1)}
    assert scrape("rates_current") == {"": 0}
    buckets = scrape("event_to_commit_seconds_bucket")
    assert (buckets["60.0"], buckets["300.0"]) == (3, 4)


async def test_the_cap_keeps_the_shortest_and_the_sums_keep_everyone(rig):
    await rig.play(*(needing(n, customer=f"C{n}") for n in range(1, 6)))
    scrape = scraper(rig, metric_customers=2)
    assert scrape("shortfall_dollars") == {"C5": 5, "C4": 4}
    assert scrape("customers_omitted") == {"": 3}
    assert sum(scrape("partition_shortfall_dollars").values()) == 15


async def test_a_monitor_that_has_lost_its_partitions_unawares_shows_no_customer(rig):
    await rig.play(needing(5))
    frozen = scraper(rig)
    assert frozen("shortfall_dollars") == {"ACME": 5}
    rig.restart()
    await rig.play(after=MonitorOptions.session_seconds)
    assert (frozen("shortfall_dollars"), scraper(rig)("shortfall_dollars")) == ({}, {"ACME": 5})


def test_probes_and_who_may_read_the_metrics():
    with pytest.raises(InputError, match="GRIDCREDIT_METRICS_TOKEN"):
        Listen([0], "0.0.0.0")
    listen, health = Listen([0]), Health(Loop())
    with serving_probes(listen, CollectorRegistry(), health) as port:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as client:
            assert client.get("/healthz").status_code == 200
            assert (client.get("/readyz").status_code, client.get("/readyz").text) == (
                503,
                "starting\n",
            )
            assert client.get("/metrics").status_code == 200
            assert client.get("/metrics", headers={"Host": "elsewhere.example"}).status_code == 401
        guarded = replace(listen, ports=[port, 0], token="secret")
        with (
            serving_probes(guarded, CollectorRegistry(), health) as other,
            httpx.Client(base_url=f"http://127.0.0.1:{other}", trust_env=False) as client,
        ):
            assert client.get("/metrics").status_code == 401
            assert client.get("/metrics", headers={"Authorization": "Bearer secret"}).is_success
