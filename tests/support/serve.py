"""The real `gridcredit serve`, and a client of it."""

import re
from contextlib import contextmanager

import httpx

from tests.support.commands import eventually
from tests.support.events import encoded

SUPPORT = b"customer,unsecured,collateral\nACME,0,100\n"
BUSES = b"ptid,name,customer,zone,kind\n90001,ACME_VS_J,ACME,J,virtual_supply\n"
MIS = (
    b"BID_TYPE=LOAD_BID&\nUSERID=trader&\nPASSWORD=open-sesame&\nDATA_ROWS=1&\n"
    b"ACME_VS_J,07/10/2024 12:00,,,100,30,,,,,,,,\n"
)


def lines_of(events):
    return b"".join(encoded(each) + b"\n" for each in events)


class Served(httpx.Client):
    def __init__(self, process, url):
        super().__init__(base_url=url, trust_env=False, timeout=120)
        self.process = process

    def upload(self, content, kind="application/x-ndjson", **params):
        body = content if isinstance(content, bytes) else lines_of(content)
        return self.post("/api/events", content=body, headers={"Content-Type": kind}, params=params)

    def customers(self):
        return {its["customer"]: its for its in self.get("/api/customers").json()["customers"]}

    def figure(self, name, customer="ACME"):
        return self.customers().get(customer, {}).get(name)

    def calls(self):
        """Return every revision, oldest first."""
        return self.get("/api/calls").json()["recent"][::-1]


@contextmanager
def serving(site, *arguments):
    """Yield a client once the desk answers. The process ends by SIGKILL, unless it has ended."""
    with site.running("serve", "--port", 0, *arguments) as process:
        eventually(lambda: "The desk is at" in process.log() or process.poll() is not None)
        found = re.search(r"The desk is at (\S+)", process.log())
        assert found, process.log()
        with Served(process, found[1]) as client:
            yield client
        assert "Traceback" not in process.log()


def stop(served):
    served.process.terminate()
    assert served.process.wait(60) == 0
