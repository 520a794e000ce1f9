"""Sign-in by the firm's OpenID Connect provider: the authorization code flow, with PKCE.

The provider's ID token then serves as the bearer token, so the desk keeps no session.
"""

import asyncio
import base64
import hashlib
import logging
import os
import secrets
import ssl
from typing import Annotated, Any, Literal, NamedTuple
from urllib.parse import quote, urlsplit

import httpx
from joserfc import jwt
from joserfc.errors import ExpiredTokenError, InvalidKeyIdError, JoseError
from joserfc.jwk import KeySet
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from gridcredit.desk._id_tokens import (
    as_signed,
    claim_at,
    how_to_get,
    shortened,
    texts_at,
    why_no_role,
)
from gridcredit.errors import GridcreditError, Unavailable
from gridcredit.events.names import Name
from gridcredit.runtime.failures import unreachable
from gridcredit.runtime.probes import is_loopback

_log = logging.getLogger(__name__)

Role = Literal["viewer", "analyst", "customer", "feed"]

_ALGORITHMS = [family + bits for family in ("RS", "PS", "ES") for bits in ("256", "384", "512")]
_PRECEDENCE: tuple[Role, ...] = ("customer", "analyst", "viewer", "feed")
"""Whoever is in a customer's group is never staff."""
_LEEWAY_SECONDS = 30
_EARLY_SECONDS = 300
"""How far our clock may be behind the provider's."""
_KEYS_KEPT_SECONDS = 3600
_KEYS_IN_OUTAGE_SECONDS = 86_400
_KEYS_REST_SECONDS = 10
"""However many tokens name an unknown key, the provider is asked no more often."""


class NotSignedIn(GridcreditError):
    """A token or a code that lets nobody in."""


def _secure(url: str) -> str:
    parts = urlsplit(url)
    schemes = ("https", "http") if parts.hostname and is_loopback(parts.hostname) else ("https",)
    if not parts.hostname or parts.scheme not in schemes:
        raise ValueError("must be an https address, or an http one on loopback")
    return url


_Url = Annotated[str, AfterValidator(_secure)]


class ProviderSettings(BaseModel):
    """The `[oidc]` table of the tokens file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    issuer: _Url
    client_id: Name
    desk_url: _Url
    roles: dict[str, Role] = Field(min_length=1)
    """The role for each value of `roles_claim`."""
    scopes: str = "openid email profile"
    name_claim: Name = "email"
    roles_claim: Name = "groups"
    customer_claim: Name = "customer"


class _Discovery(BaseModel):
    issuer: str
    authorization_endpoint: _Url
    token_endpoint: _Url
    jwks_uri: _Url
    token_endpoint_auth_methods_supported: list[str] | None = None


class _Grant(NamedTuple):
    token: str
    refresh_token: str | None


class Attempt(BaseModel):
    """Where to send the browser, and what it must keep until it is back."""

    url: str
    state: str
    nonce: str
    verifier: str


class Provider:
    """One provider, with its endpoints and keys as they were last fetched."""

    def __init__(self, settings: ProviderSettings) -> None:
        self.settings = settings
        self._discovery: _Discovery | None = None
        self._keys: KeySet | None = None
        self._fetched = 0.0
        self._asked = 0.0
        self._fetching: asyncio.Task[str | None] | None = None
        """The latest fetch of the keys. Its result is why it failed."""

    async def begin(self) -> Attempt:
        """Return a new attempt to sign in."""
        state, nonce, verifier = (secrets.token_urlsafe(32) for _ in range(3))
        challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest())
        query = {
            "response_type": "code",
            "client_id": self.settings.client_id,
            "redirect_uri": self.settings.desk_url,
            "scope": self.settings.scopes,
            "state": state,
            "nonce": nonce,
            "code_challenge": challenge.rstrip(b"=").decode(),
            "code_challenge_method": "S256",
        }
        url = httpx.URL((await self._discover()).authorization_endpoint).copy_merge_params(query)
        return Attempt(url=str(url), state=state, nonce=nonce, verifier=verifier)

    async def finish(self, code: str, verifier: str, nonce: str, now: float) -> str:
        """Return the ID token that the provider gives for a code."""
        return (await self._redeem(code, verifier, nonce, now)).token

    async def _redeem(self, code: str, verifier: str, nonce: str, now: float) -> _Grant:
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
        grant, claims = await self._grant(form | {"redirect_uri": self.settings.desk_url}, now)
        if claims.get("nonce") != nonce:
            raise NotSignedIn("the provider's token is for another attempt to sign in")
        return grant

    async def _renew(self, refresh_token: str, now: float) -> _Grant:
        """A renewed token need have no nonce, and the old refresh token may stay in use."""
        form = {"grant_type": "refresh_token", "refresh_token": refresh_token}
        grant, _ = await self._grant(form, now)
        return _Grant(grant.token, grant.refresh_token or refresh_token)

    async def _grant(self, form: dict[str, str], now: float) -> tuple[_Grant, dict[str, Any]]:
        """The client names itself in one place only (RFC 6749, 2.3), or Okta refuses it."""
        client, secret = self.settings.client_id, os.environ.get("GRIDCREDIT_OIDC_SECRET")
        found, login = await self._discover(), None
        methods = found.token_endpoint_auth_methods_supported or []
        if not secret:
            form = form | {"client_id": client}
        elif "client_secret_post" in methods and "client_secret_basic" not in methods:
            form = form | {"client_id": client, "client_secret": secret}
        else:
            login = quote(client, safe=""), quote(secret, safe="")
        answer = await _ask("POST", found.token_endpoint, data=form, auth=login)
        if not isinstance(token := answer.get("id_token"), str):
            keys = "error", "error_description", "errorCode", "errorSummary"  # Okta has both pairs.
            cause = ": ".join(str(answer[key]) for key in keys if answer.get(key)) or "no cause"
            if secret:
                cause = cause.replace(secret, "SECRET")
            raise NotSignedIn(f"the provider gave no ID token: {' '.join(cause.split())[:400]}")
        claims = await self._claims(token, now)
        refresh = answer.get("refresh_token")
        return _Grant(shortened(token), refresh if isinstance(refresh, str) else None), claims

    async def holder_of(self, token: str, now: float) -> dict[str, Any]:
        """Return the `name`, the `role` and the `customer` that an ID token stands for."""
        claims, given = await self._claims(token, now), self.settings
        granting = {
            group: role
            for group in texts_at(claims, given.roles_claim)
            # Keycloak writes a group as its path. `/a/b` is not the top-level group `b`.
            if (role := given.roles.get(group) or given.roles.get(group.removeprefix("/")))
        }
        if str(claims.get("email_verified")).lower() not in ("true", "none"):
            # Anyone can type an address, and another claim may be a copy of it.
            used = {it.lower() for it in (*granting, *texts_at(claims, given.customer_claim))}
            is_read = "email" in (given.name_claim, given.roles_claim)
            if is_read or str(claims.get("email")).lower() in used:
                raise NotSignedIn("the provider has not verified this e-mail address")
        roles = set(granting.values())
        if (role := next((each for each in _PRECEDENCE if each in roles), None)) is None:
            raise NotSignedIn(why_no_role(claims, given.roles_claim))

        def text_of(setting: str, claim: str) -> str:
            if not (isinstance(value := claim_at(claims, claim), str) and value.strip()):
                problem = f"the provider's token lacks the claim {claim}, as one text"
                raise NotSignedIn(f"{problem}; {how_to_get(claims, setting)}")
            return value.strip()

        customer = text_of("customer_claim", given.customer_claim) if role == "customer" else None
        return {"name": text_of("name_claim", given.name_claim), "role": role, "customer": customer}

    async def _claims(self, token: str, now: float) -> dict[str, Any]:
        client = self.settings.client_id
        required = jwt.JWTClaimsRegistry(
            now=int(now),
            leeway=_LEEWAY_SECONDS,
            iss={"essential": True, "value": self.settings.issuer},
            aud={"essential": True, "value": client},
            azp={"value": client},
            sub={"essential": True},
            exp={"essential": True},
        )
        try:
            token = as_signed(token)
            try:
                found = jwt.decode(token, await self._key_set(now), _ALGORITHMS)
            except InvalidKeyIdError:
                found = jwt.decode(token, await self._fetched_keys(now), _ALGORITHMS)
            claims = dict(found.claims)
            early = max(claims.pop("iat", 0), claims.pop("nbf", 0)) - now
            required.validate(claims)
        except ExpiredTokenError:
            raise NotSignedIn("the sign-in has expired") from None
        except (JoseError, ValueError, TypeError):
            raise NotSignedIn("the token is not one that the provider made for this desk") from None
        if early > _EARLY_SECONDS:
            raise NotSignedIn(
                f"the token is valid only in {early:.0f} s; set the desk's clock by the provider's"
            )
        return claims

    async def _key_set(self, now: float) -> KeySet:
        """While the provider is down the old keys serve, and no request waits long for new ones."""
        if not self._keys or now - self._fetched >= _KEYS_IN_OUTAGE_SECONDS:
            return await self._fetched_keys(now)
        if now - self._fetched >= _KEYS_KEPT_SECONDS:
            before = self._fetching
            if (fetching := self._fetch(now)) is not before:
                await asyncio.wait([fetching], timeout=2)
        return self._keys

    async def _fetched_keys(self, now: float) -> KeySet:
        failure = await asyncio.shield(self._fetch(now))
        if failure or not self._keys:
            raise Unavailable(failure or "the sign-in provider publishes no usable key")
        return self._keys

    def _fetch(self, now: float) -> asyncio.Task[str | None]:
        """Return the fetch that is under way or recent, which all requests share, or a new one."""
        latest = self._fetching
        if latest is None or (latest.done() and abs(now - self._asked) >= _KEYS_REST_SECONDS):
            latest = self._fetching = asyncio.create_task(self._download_keys(now))
            self._asked = now
        return latest

    async def _download_keys(self, now: float) -> str | None:
        try:
            published: Any = await _ask("GET", (await self._discover()).jwks_uri)
            self._keys, self._fetched = KeySet.import_key_set(published), now
        except Unavailable as error:
            failure = str(error)
        except (JoseError, KeyError, ValueError, TypeError):
            failure = "the sign-in provider publishes no usable key"
        else:
            return None
        if self._keys:
            _log.warning("cannot renew the keys for sign-in: %s", failure)
        return failure

    async def _discover(self) -> _Discovery:
        if self._discovery is None:
            issuer = self.settings.issuer
            answer = await _ask("GET", f"{issuer.rstrip('/')}/.well-known/openid-configuration")
            try:
                found = _Discovery.model_validate(answer)
            except ValueError:
                problem = f"{issuer} names no secure OpenID Connect endpoints"
                raise Unavailable(f"{problem}; check issuer in the tokens file") from None
            if found.issuer != issuer:
                problem = f"the provider at {issuer} calls itself {found.issuer}"
                raise Unavailable(f"{problem}; issuer in the tokens file must be exactly its name")
            self._discovery = found
        return self._discovery


def _trusted() -> ssl.SSLContext:
    """httpx alone trusts the public CAs, and not a firm's own in the system's store."""
    context = httpx.create_ssl_context()
    context.load_default_certs()
    return context


async def _request(method: str, url: str, **more: Any) -> httpx.Response:
    by_proxy = not is_loopback(urlsplit(url).hostname or "")
    try:
        tls = await asyncio.to_thread(_trusted)
        async with httpx.AsyncClient(timeout=10, trust_env=by_proxy, verify=tls) as client:
            return await client.request(method, url, **more)
    except (httpx.HTTPError, OSError) as error:
        cause = unreachable(error)
        raise Unavailable(f"the sign-in provider does not answer at {url}: {cause}") from None


async def _ask(method: str, url: str, **more: Any) -> dict[str, Any]:
    response = await _request(method, url, **more)
    try:
        answer = response.json()
    except ValueError:
        answer = None
    if response.is_server_error or response.status_code == 429 or not isinstance(answer, dict):
        raise Unavailable(f"the sign-in provider answers {response.status_code} at {url}")
    return answer
