"""Tokens that expire, and sign-in by an OpenID Connect provider."""

import asyncio
import hashlib
import json
import time
import uuid
from datetime import UTC, datetime, timedelta

import httpx
import pytest
from click.testing import CliRunner
from playwright.async_api import expect

from gridcredit.cli import main
from gridcredit.desk._checkup import check_sign_in
from gridcredit.desk.tokens import Tokens, mint
from gridcredit.errors import InputError
from tests.support.browser import open_page
from tests.support.desk import open_client
from tests.support.provider import SECRET, new_key, open_provider
from tests.support.receivers import server_tls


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

        await page.get_by_role("link", name="Customers").click()
        await page.locator("input[type=search]").fill("ACM")
        async with page.expect_response("**/sign-in/renew*") as renewal:
            story.now += 700
        assert (await renewal.value).ok
        async with page.expect_response(lambda it: "/api/customers" in it.url and it.ok):
            pass
        await expect(page.locator(".sign-in")).to_have_count(0)

        provider.refresh_tokens.clear()
        story.now += 700
        await expect(page.locator(".note")).to_have_text("The sign-in has expired.")
        await page.get_by_role("button", name="Use your firm's account").click()
        await expect(page.locator("input[type=search]")).to_have_value("ACM")

        provider.refresh_tokens.clear()
        provider.claims["email"] = "night-desk@iso.example"
        story.now += 700
        await page.get_by_role("button", name="Use your firm's account").click()
        await expect(page.locator(".user")).to_contain_text("night-desk@iso.example")
        await expect(page.locator("input[type=search]")).to_have_value("")


@pytest.mark.slow
async def test_the_page_renews_past_a_busy_proxy_and_not_past_signing_out(story, desk, provider):
    async with open_page() as page:
        await page.goto(str(desk.base_url))
        await page.get_by_role("button", name="Use your firm's account").click()
        await expect(page.locator(".user")).to_contain_text("day-desk@iso.example")

        await page.route("**/sign-in/renew*", lambda it: it.fulfill(status=429), times=1)
        async with page.expect_response(lambda it: "/sign-in/renew" in it.url and it.ok):
            story.now += 700

        async def sign_out_meanwhile(route):
            await page.evaluate("import('./assets/api.js').then((api) => api.keepToken())")
            await route.continue_()

        async with page.expect_response(lambda it: "/api/customers" in it.url and it.ok):
            pass
        await page.route("**/sign-in/renew*", sign_out_meanwhile)
        story.now += 700
        await expect(page.locator(".sign-in")).to_be_visible()
        assert await page.evaluate("sessionStorage.length") == 0


def configure(tmp_path, provider, more, roles='credit = "analyst"'):
    table = provider.table("http://127.0.0.1/").replace('credit = "analyst"', roles)
    (tmp_path / "tokens.toml").write_text(table + more)


async def sign_in(desk):
    attempt = (await desk.post("/sign-in/begin")).json()
    back = httpx.URL((await desk.get(attempt["url"])).headers["location"])
    return await desk.post("/sign-in/finish", json=attempt | {"code": back.params["code"]})


async def test_an_unverified_address_gives_no_role(desk, provider, tmp_path):
    address = provider.claims["email"]
    for claim in ("email", "preferred_username"):
        more = f'name_claim = "sub"\nroles_claim = "{claim}"\n'
        configure(tmp_path, provider, more, f'"{address}" = "analyst"')
        for verified, status in ((True, 200), (False, 401), ("False", 401)):
            token = provider.token(email_verified=verified, preferred_username=address)
            assert (await get(desk, token)).status_code == status
    as_a_path = {"email": f"/{address}", "preferred_username": f"/{address}"}
    assert (await get(desk, provider.token(email_verified=False, **as_a_path))).status_code == 401
    configure(tmp_path, provider, 'name_claim = "sub"\n')
    assert (await get(desk, provider.token(email_verified=False))).status_code == 200


async def test_the_secret_goes_where_it_is_taken_and_a_refusal_is_quoted(
    desk, provider, monkeypatch
):
    provider.metadata = {"token_endpoint_auth_methods_supported": ["client_secret_post"]}
    assert (await sign_in(desk)).status_code == 200
    monkeypatch.setenv("GRIDCREDIT_OIDC_SECRET", "wrong")
    assert "invalid_client: The client secret" in (await sign_in(desk)).json()["error"]


async def test_an_outage_leaves_people_signed_in_for_a_day(story, desk, provider):
    assert (await get(desk, provider.token())).status_code == 200
    provider.is_down, provider.asked = True, []
    story.now += 4000
    answers = await asyncio.gather(*(get(desk, provider.token()) for _ in range(5)))
    assert ({it.status_code for it in answers}, provider.asked) == ({200}, ["/keys"])
    story.now += 86_400
    assert (await get(desk, provider.token())).status_code == 503
    provider.is_down = False
    story.now += 11
    assert (await get(desk, provider.token())).status_code == 200


async def test_a_renewal_has_todays_groups(story, desk, provider):
    first = (await sign_in(desk)).json()
    story.now += 700
    provider.claims["groups"] = ["audit"]
    second = (await desk.post("/sign-in/renew", json=first)).json()
    assert (await get(desk, second["token"])).json()["user"]["role"] == "viewer"
    assert (await desk.post("/sign-in/renew", json=first)).status_code == 403
    provider.claims["groups"] = []
    assert (await desk.post("/sign-in/renew", json=second)).status_code == 403


async def test_groups_as_keycloak_and_entra_send_them(desk, provider, tmp_path):
    async def answer(**claims):
        return (await get(desk, provider.token(**claims))).text

    assert '"analyst"' in await answer(groups=["/credit"])
    assert "has a role" in await answer(groups=["/guests/credit"])
    assert "above 200 groups" in await answer(groups=None, _claim_names={"groups": "src1"})
    configure(tmp_path, provider, 'roles_claim = "realm_access.roles"\n')
    assert '"viewer"' in await answer(realm_access={"roles": ["audit"]})
    assert "add it to the ID token" in await answer()


async def test_a_misspelt_claim_or_issuer_names_its_setting(desk, provider, tmp_path):
    provider.claims |= {"groups": ["members"], "customer": "ACME"}
    for setting in ("name_claim", "roles_claim", "customer_claim"):
        configure(tmp_path, provider, f'{setting} = "misspelt"\n')
        assert f"set {setting} to one of aud, customer" in (await sign_in(desk)).json()["error"]
    for wrong in ({"issuer": f"{provider.url}/"}, {"jwks_uri": None}):
        provider.metadata = wrong
        configure(tmp_path, provider, "")
        [found] = await check_sign_in(tmp_path / "tokens.toml", provider.clock())
        assert "issuer in the tokens file" in found.problem
    provider.metadata = {"token_endpoint_auth_methods_supported": None}
    assert (await desk.post("/sign-in/begin")).status_code == 200


async def test_200_groups_fit_in_a_header(desk, provider):
    provider.claims["groups"] = ["credit", *(str(uuid.uuid4()) for _ in range(199))]
    token = (await sign_in(desk)).json()["token"]
    assert len(token) < 7000 < 8192 < len(provider.token())
    assert (await get(desk, token)).status_code == 200
    header, payload, signature = token.split(".")
    for wrong in (payload[:2000], "~AAAA", "~"):
        assert (await get(desk, f"{header}.{wrong}.{signature}")).status_code == 401


async def test_a_slow_clock_is_borne_and_then_named(story, desk, provider):
    soon, late = int(story.now) + 45, int(story.now) + 400
    assert (await get(desk, provider.token(iat=soon, nbf=soon))).status_code == 200
    assert "the desk's clock" in (await get(desk, provider.token(nbf=late))).json()["error"]


@pytest.mark.slow
def test_doctor_names_what_keeps_people_out(tmp_path, tls_credentials, monkeypatch):
    def mends():
        arguments = ["doctor", "--json", "--tokens", str(tmp_path / "tokens.toml")]
        report = json.loads(CliRunner().invoke(main, arguments).stdout)
        return [it["mend"] for it in report["findings"]]

    with open_provider(time.time, server_tls(tls_credentials)) as provider:
        configure(tmp_path, provider, "")
        assert mends() == ["export SSL_CERT_FILE=CA_FILE"]
        monkeypatch.setenv("SSL_CERT_FILE", str(tls_credentials.ca_file))
        assert mends() == ["export GRIDCREDIT_OIDC_SECRET=SECRET"]
        monkeypatch.setenv("GRIDCREDIT_OIDC_SECRET", SECRET)
        assert mends() == []
        handler = provider.RequestHandlerClass
        monkeypatch.setattr(handler, "date_time_string", lambda _: "Fri, 30 Aug 2024 12:00:00 GMT")
        assert mends() == ["timedatectl set-ntp true"]
