"""The released routers still hold their actions, and the released commands still create topics."""

from importlib import import_module

import pytest
from fastapi import FastAPI

from gridcredit.office._table import ACTIONS

ROUTES = {
    "bids": ["/bidding/suspend", "/bidding/restore"],
    "calls": ["/calls/{call}/acknowledge", "/calls/{call}/confirm-cure"],
    "call_files": [f"/calls/{{call}}/{it}" for it in ("send-notice", "note", "dispute", "extend")],
    "collateral": ["/collateral", "/collateral/approve"],
    "mistakes": ["/held/release", "/held/dismiss", "/retract"],
    "profiles": ["/profile/add", "/profile/edit"],
}


@pytest.mark.parametrize("module", ROUTES)
def test_a_router_holds_its_actions_under_its_own_tag(module):
    app, router = FastAPI(), import_module(f"gridcredit.desk.routes.{module}").router
    app.include_router(router)
    paths = app.openapi()["paths"]
    for path in ROUTES[module]:
        assert paths[path]["post"]["tags"] == router.tags


def test_the_commands_that_created_missing_topics_still_do():
    creating = {action.name for action in ACTIONS if action.creates_topics}
    assert creating >= {"add_customer", "edit_customer", "order", "approve", "note", "send_notice"}
    assert not creating & {"suspend_bidding", "release", "retract", "resend_letters"}
