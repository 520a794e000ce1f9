"""A desk beside a monitor that is stepped by hand, and an analyst at it."""

import pytest

from tests.support.desk import got, open_client


class Analyst:
    def __init__(self, api):
        self.api = api

    async def post(self, path, status=200, *, preview=False, **body):
        """Return the answer, or the text of the refusal that `status` expects."""
        params = {"preview": True} if preview else {}
        response = await self.api.post(f"/api/{path}", json={"by": "ann"} | body, params=params)
        assert response.status_code == status, response.text
        return response.json() if status == 200 else response.json()["error"]

    async def order(self, action, status=200, **body):
        return await self.post(
            "collateral", status, **{"customer": "ACME", "action": action} | body
        )

    async def retract(self, made):
        await self.post(
            "retract", events=made["events"], customer=made["customer"], reason="a slip"
        )

    async def ledger(self):
        return await got(self.api, "collateral", customer="ACME")


@pytest.fixture
async def ann(rig, redis_url):
    async with open_client(rig, redis_url) as client:
        yield Analyst(client)
