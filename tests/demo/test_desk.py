"""The desk that `gridcredit demo` serves."""

import re
import signal
import socket
from datetime import datetime

import httpx

from gridcredit.tariff.calendar import NEW_YORK
from tests.support.commands import PATIENCE, Installation, eventually


def test_it_serves_a_call_to_acknowledge_until_it_is_stopped(tmp_path):
    arguments = "demo", "--seconds", 0, "--customers", 3, "--port", 0
    with Installation(tmp_path).running(*arguments) as demo:
        assert eventually(lambda: "for 30 min; Ctrl-C" in demo.log())
        [url] = re.findall(r"The desk is at (\S+)", demo.log())
        with httpx.Client(base_url=url, trust_env=False, timeout=PATIENCE) as api:

            def calls():
                return api.get("/api/calls").json()["open"]

            call = eventually(calls)[0]
            assert call["issued"].startswith("2025-01-2")
            console = re.findall(r"^\w{3} (\S+ \S+) EST", demo.log(), re.MULTILINE)[-1]
            freshness = api.get("/api/calls").json()["freshness"]
            shown = datetime.fromisoformat(freshness["as_of"]).astimezone(NEW_YORK)
            assert (f"{shown:%Y-%m-%d}", freshness["stale"]) == (console[:10], False)
            api.post(f"/api/calls/{call['id']}/acknowledge", json={"by": "a newcomer"})
            assert eventually(lambda: calls()[0]["acknowledged_by"]) == "a newcomer"
            series = f'gridcredit_shortfall_dollars{{customer="{call["customer"]}"}}'
            assert eventually(lambda: series in api.get("/metrics").text)
            assert "gridcredit desk" in api.get("/").text
            demo.send_signal(signal.SIGINT)
            assert demo.wait(PATIENCE) == 0
        assert "Traceback" not in demo.log()


def test_a_port_that_is_taken_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = Installation(tmp_path).run("demo", "--customers", 1, "--port", port, check=False)
    assert done.returncode == 1
    assert f"port {port}: Address already in use" in done.stderr
