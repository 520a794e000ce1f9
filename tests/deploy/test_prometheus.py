"""A real Prometheus, on loopback, scrapes a real monitor, notifier and desk."""

import re
from contextlib import ExitStack

import httpx
import yaml

from gridcredit.runtime.supervisor import Supervised, free_ports
from tests.support.commands import Installation, becomes, eventually
from tests.support.deploy import ROOT, dashboard_queries, load, program, rules
from tests.support.events import needing, prices, rates, support, write_events
from tests.support.receivers import HttpReceiver

ODD = 'A "B"} \\n{x="'


def configure(folder, ports):
    """Write the shipped files with loopback targets, and with no waits."""
    config, groups = load("prometheus/prometheus.yml"), load("prometheus/rules.yml")
    del config["alerting"]
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    for job in config["scrape_configs"]:
        [found] = job.pop("dns_sd_configs")
        job["static_configs"] = [{"targets": [f"127.0.0.1:{ports[found['names'][0]]}"]}]
        secret = job["authorization"]["credentials_file"]
        job["authorization"]["credentials_file"] = secret.replace("/run/secrets", str(folder))
    for rule in (rule for group in groups["groups"] for rule in group["rules"]):
        rule.pop("for", None)
    (folder / "rules.yml").write_text(yaml.safe_dump(groups))
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    return [
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}/data",
        f"--web.listen-address=127.0.0.1:{ports['prometheus']}",
    ]


def test_the_shortfall_rule_fires_and_every_query_has_data(kafka, redis_url, prefix, tmp_path):
    binary, slack = program("prometheus"), HttpReceiver()
    ports = dict(zip(("monitor", "notifier", "desk", "prometheus"), free_ports(4), strict=True))
    given = {"kafka": kafka, "redis": redis_url, "prefix": prefix, "slack_url": slack.url}
    site = Installation(tmp_path, **given, metrics_token="hush", tokens=tmp_path / "tokens.toml")
    (tmp_path / "metrics-token").write_text("hush")
    (tmp_path / "desk-metrics-token").write_text(site.run("token", "prometheus").stdout)
    events = [rates(), prices("DAM", PJM=1), prices("RT", PJM=1), support(1000, 4000)]
    events += [needing("20000.25"), needing(3, customer=ODD)]

    def ask(query):
        url = f"http://127.0.0.1:{ports['prometheus']}/api/v1/query"
        try:
            answer = httpx.get(url, params={"query": query}, trust_env=False, timeout=30)
        except httpx.TransportError:
            return []
        assert answer.status_code in (200, 503), answer.text
        return answer.json()["data"]["result"] if answer.is_success else []

    def firing():
        alerts = ask('ALERTS{alertname="CustomerShort", alertstate="firing"}')
        return {each["metric"]["customer"] for each in alerts}

    def unanswered():
        filled = (
            query.replace("$customer", "ACME").replace("$__rate_interval", "5m")
            for query in dashboard_queries()
        )
        return [q for q in filled if not any(each["value"][1] != "NaN" for each in ask(q))]

    with ExitStack() as stack:
        stack.enter_context(slack)
        command = [binary, *configure(tmp_path, ports)]
        stack.callback(Supervised(command, tmp_path / "prometheus.log").kill)
        for name in ("monitor", "notifier"):
            stack.enter_context(site.running(name, "--metrics-port", ports[name]))
        stack.enter_context(site.running("desk", "--port", ports["desk"]))
        # A rate needs a scrape from before the events.
        assert eventually(lambda: ask("gridcredit_event_to_commit_seconds_count"))
        site.run("publish", write_events(tmp_path / "events.jsonl", events))

        becomes(firing, {"ACME", ODD})
        becomes(unanswered, [])
        becomes(lambda: len(ask("up == 1")), 3)
        [shortfall] = ask("sum(max by (partition) (gridcredit_partition_shortfall_dollars))")
        assert shortfall["value"][1] == "15003.25"
        found = ask('{__name__=~"gridcredit_.+"}')

    served = {each["metric"]["__name__"] for each in found}
    assert set(re.findall(r"gridcredit_\w+", " ".join(rule["expr"] for rule in rules()))) <= served
    documented = re.findall(r"`(gridcredit_\w+)`", (ROOT / "docs/metrics.md").read_text())
    assert {re.sub("_(bucket|sum|count|created)$", "", name) for name in served} <= set(documented)
