"""Short ways to write what the monitor publishes."""

from gridcredit.bus import Outgoing
from gridcredit.events.outputs import Alert, CollateralCall
from tests.support.events import Story, needing, support

_TIME = "2024-08-30T09:00:00-04:00"


def _outgoing(message):
    return Outgoing(message.topic, message.customer.encode(), message.model_dump_json().encode())


def alert(number, customer="ACME", **fields):
    usual = {"kind": "shortfall", "state": "raised", "level": 1, "severity": "critical"}
    usual |= dict.fromkeys(("requirement", "credit_support", "shortfall"))
    usual |= {"id": f"AL-{number}", "time": _TIME, "summary": f"{customer} is short."}
    return _outgoing(Alert(customer=customer, sequence=number, **usual | fields))


def call(revision, **fields):
    figures = Story(support(1000, 4000), needing("1234567.89")).report()["ACME"]
    usual = {"id": "CC-1", "customer": "ACME", "number": 1, "action": "issued", "status": "open"}
    usual |= {"amount": figures["shortfall"], "secured_amount": "0.00", "breakdown": figures}
    usual |= {"time": _TIME, "issued": _TIME, "due": "2024-09-04"}
    return _outgoing(CollateralCall(revision=revision, **usual | fields))
