"""Tokens that expire, and sign-in by an OpenID Connect provider."""

import hashlib
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from click.testing import CliRunner
from playwright.async_api import expect

from gridcredit.cli import main
from gridcredit.desk.tokens import Tokens, mint
from gridcredit.errors import InputError
from tests.support.browser import open_page
from tests.support.desk import open_client
from tests.support.provider import SECRET, new_key, open_provider


@pytest.fixture
def provider(rig, monkeypatch):
    monkeypatch.setenv("GRIDCREDIT_OIDC_SECRET", SECRET)
    with open_provider(lambda: rig.now) as opened:
        yield opened


@pytest.fixture
async def desk(story, redis_url, tmp_path, provider):
    path = tmp_path / "tokens.toml"
    path.write_text(provider.table("http://127.0.0.1/"))
    async with open_client(story, redis_url, Tokens(path)) as client:
        path.write_text(provider.table(client.base_url))  # Its port is known only now.
        yield client


async def get(desk, token, path="session"):
    return await desk.get(f"/api/{path}", headers={"Authorization": f"Bearer {token}"})


async def test_a_token_expires_and_one_from_an_older_file_does_not(story, desk, tmp_path):
    path, digest = tmp_path / "tokens.toml", hashlib.sha256(b"old").hexdigest()
    path.write_text(f'[[token]]\nname = "old"\nrole = "viewer"\nsha256 = "{digest}"\n')
    token = mint(path, "a temp", "analyst", None, datetime.fromtimestamp(story.now + 100, UTC))
    assert (await get(desk, token)).status_code == 200
    story.now += 100
    refused = await get(desk, token)
    assert refused.status_code == 401
    assert "expired on 2024-08-30" in refused.json()["error"]
    assert (await get(desk, "old")).status_code == 200


def test_the_command_sets_the_expiry(tmp_path):
    path = tmp_path / "tokens.toml"

    def run(*options):
        return CliRunner().invoke(main, ["token", "a temp", "--tokens", str(path), *options])

    by_day, by_days = (run(*it).output.strip() for it in (["--expires=2199-01-05"], ["--days=2"]))
    tokens = Tokens(path)
    assert tokens.holder_of(by_day).expires == datetime(2199, 1, 6, 5, tzinfo=UTC)
    assert tokens.holder_of(by_days, (datetime.now(UTC) + timedelta(days=1)).timestamp())
    assert not tokens.holder_of(by_days, (datetime.now(UTC) + timedelta(days=2)).timestamp())
    assert "is past" in run("--expires=2020-01-01").output
    assert "not both" in run("--expires=2199-01-05", "--days=2").output


async def test_groups_map_to_the_roles(desk, provider):
    async def user(**claims):
        return (await get(desk, provider.token(**claims))).json()["user"]

    assert await user() == {"name": "day-desk@iso.example", "role": "analyst", "customer": None}
    assert (await user(groups="audit"))["role"] == "viewer"
    member = {"groups": ["credit", "members"], "customer": "ACME"}
    assert (await user(**member))["role"] == "customer"
    listed = (await get(desk, provider.token(**member), "customers")).json()["customers"]
    assert [its["customer"] for its in listed] == ["ACME"]


async def test_only_the_providers_own_current_tokens_let_anyone_in(story, desk, provider):
    for wrong in (
        {"aud": "another app"},
        {"azp": "another app"},
        {"iss": "https://other.example"},
        {"exp": int(story.now) - 60},
        {"exp": None},
        {"key": new_key()},
        {"groups": ["canteen"]},
        {"groups": ["members"]},
        {"groups": ["members"], "customer": " "},
        {"email": None},
        {"email": "a\nb"},
        {"email_verified": False},
    ):
        assert (await get(desk, provider.token(**wrong))).status_code == 401, wrong
    unsigned = f"eyJhbGciOiJub25lIn0.{provider.token().split('.')[1]}."
    for text in (unsigned, "a.b.c", "..", "W10.W10.W10"):
        assert (await get(desk, text)).status_code == 401, text

    old, provider.key = provider.token(), new_key()
    story.now += 11
    assert (await get(desk, provider.token())).status_code == 200
    assert (await get(desk, old)).status_code == 401


async def test_a_code_works_once_and_only_for_its_own_attempt(desk):
    async def code():
        attempt = (await desk.post("/sign-in/begin")).json()
        back = httpx.URL((await desk.get(attempt["url"])).headers["location"])
        return attempt | {"code": back.params["code"]}

    for wrong in ({"verifier": "another"}, {"nonce": "another"}):
        assert (await desk.post("/sign-in/finish", json=await code() | wrong)).status_code == 403
    right = await code()
    token = (await desk.post("/sign-in/finish", json=right)).json()["token"]
    assert (await get(desk, token)).status_code == 200
    assert (await desk.post("/sign-in/finish", json=right)).status_code == 403


def test_a_provider_needs_tls(tmp_path, provider):
    path = tmp_path / "tokens.toml"
    path.write_text(provider.table("http://desk.example/"))
    with pytest.raises(InputError, match="oidc: desk_url: must be an https address"):
        Tokens(path)


@pytest.mark.slow
async def test_the_page_signs_in_and_comes_back_to_its_view(story, desk, provider):
    async with open_page() as page:
        await page.goto(f"{desk.base_url}?code=1&state=2")
        await expect(page.locator(".note")).to_contain_text("not begun in this tab")
        await page.goto(f"{desk.base_url}#view=calls")
        await page.get_by_role("button", name="Use your firm's account").click()
        await expect(page.locator(".user")).to_contain_text("day-desk@iso.example")
        await expect(page.locator("main")).to_contain_text("Open calls")
        assert "code=" not in page.url
        story.now += 700
        await expect(page.locator(".note")).to_have_text("The sign-in has expired.")
