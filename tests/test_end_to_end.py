"""From a price spike to a cure, through the real commands on Apache Kafka and Redis."""

import json
import sys

from gridcredit.bus import Outgoing
from gridcredit.bus.kafka import open_kafka
from gridcredit.runtime.supervisor import Supervised
from gridcredit.settings import KafkaSettings, Settings
from tests.support.commands import Installation, becomes, eventually
from tests.support.deploy import ROOT
from tests.support.events import bid, flowed, prices, rates, scheduled, support, write_events
from tests.support.receivers import SECRET, HttpReceiver


async def test_a_spike_is_alerted_called_and_cured(kafka, redis_url, prefix, tmp_path, request):
    hook = HttpReceiver()
    given = {"kafka": kafka, "redis": redis_url, "prefix": prefix}
    site = Installation(tmp_path, **given, webhook_url=hook.url, webhook_secret=SECRET)

    def publish(*events):
        site.run("publish", write_events(tmp_path / "events.jsonl", events))

    def figures():
        acme = site.status()["customers"].get("ACME", {})
        return acme.get("operating_requirement"), acme.get("shortfall")

    def delivered(**fields):
        return eventually(lambda: [it for it in hook.verified() if fields.items() <= it.items()])

    def acted():
        return [line for line in workflow.output().splitlines() if line.startswith("CC-")]

    # An import of 100 MWh is scheduled day-ahead at $40, and needs its $12 rate on each.
    publish(rates(), support(5000, 15000), bid("I", "import", (100, 30)))
    example = [
        sys.executable,
        str(ROOT / "docs/examples/consume_calls.py"),
        str(tmp_path / "calls.db"),
    ]
    settings = [f"{name}={value}" for name, value in site.env.items()]
    workflow = Supervised(["env", *settings, *example], tmp_path / "workflow.log")
    request.addfinalizer(workflow.kill)
    with hook, site.running("monitor", "--grace-seconds", 1), site.running("notifier"):
        publish(scheduled("I", 100), prices("DAM", PJM=40))
        becomes(figures, ("1200.00", "0.00"))

        # It does not flow, and real time spikes: 100 × $900.01 − 100 × $40.
        publish(flowed("I", 0), prices("RT", PJM="900.01"))
        becomes(figures, ("86001.00", "66001.00"))
        [raised] = delivered(kind="shortfall", state="raised")
        assert (raised["customer"], raised["shortfall"]) == ("ACME", "66001.00")
        [call] = delivered(action="issued")
        issued = f"{call['id']} r1 issued: ACME $66,001.00"
        becomes(acted, [issued])

        # Delivery is at least once, so send the call again, byte for byte.
        [sent] = [each.body for each in hook.accepted if json.loads(each.body) == call]
        async with open_kafka(Settings(KafkaSettings(kafka), prefix=prefix)) as bus:
            await bus.send([Outgoing("collateral-calls", b"ACME", sent)])

        publish(support(5000, "81001.00"))
        becomes(figures, ("86001.00", "0.00"))
        becomes(acted, [issued, f"{call['id']} r2 cured: ACME $0.00"])
        assert delivered(id=call["id"], status="cured")
        assert delivered(kind="shortfall", state="cleared")
    assert len(set(hook.ids())) == len(hook.ids())
