"""A client of a desk that shares a rig's Redis, topics and clock."""

import csv
import io
from contextlib import asynccontextmanager

import httpx

from gridcredit.desk.context import open_desk
from gridcredit.desk.server import Address, serving
from gridcredit.settings import RedisSettings, Settings
from tests.support.events import HOUR, bid, needing, rates, support

ODD = '=1+1 <img src=x> "é"/../%2F?&#'
"""A customer whose name means something to spreadsheets, pages, headers and URLs."""


@asynccontextmanager
async def open_client(rig, redis_url, tokens=None, **more):
    """The client's `desk` is the desk that it talks to."""

    async def bus():
        return rig.bus

    settings = Settings(redis=RedisSettings(redis_url), prefix=rig.database.prefix)
    async with (
        open_desk(settings, bus, tokens, lambda: rig.now, **more) as desk,
        serving(desk, Address([0])) as url,
        httpx.AsyncClient(base_url=url, trust_env=False, timeout=60) as client,
    ):
        client.desk = desk
        yield client


async def tell_the_story(rig):
    """ACME uses 2,000 of 5,000, `..` 850 of 1,000, and ODD is called for 20,000."""
    await rig.play(
        rates(),
        support(1000, 4000),
        bid("V1", "virtual_supply", (100, 30)),
        support(0, 1000, ".."),
        needing(850, customer=".."),
        support(0, 1000, ODD),
        needing(21_000, customer=ODD),
    )
    await rig.play(after=61)
    await rig.settle()


def proposed(kind, mwh):
    """A virtual bid for the story's hour and zone, as `/api/check` takes it."""
    fields = {"bid": "V2", "hour": HOUR, "market": "DAM", "kind": kind, "location": "J"}
    return fields | {"blocks": [{"mwh": mwh, "price": "30"}]}


async def got(client, path, **params):
    response = await client.get(f"/api/{path}", params=params)
    assert response.status_code == 200, response.text
    return response.json() if params.get("format", "json") == "json" else response


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def taken_by(operation, params):
    """Return those of some parameters that an operation of the API's description takes."""
    known = {each["name"] for each in operation.get("parameters", ()) if each["in"] == "query"}
    return {name: value for name, value in params.items() if name in known}
