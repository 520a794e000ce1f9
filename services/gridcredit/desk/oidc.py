"""Sign-in by the firm's OpenID Connect provider: the authorization code flow, with PKCE.

The provider's ID token then serves as the bearer token, so the desk keeps no session.
"""

import asyncio
import base64
import hashlib
import os
import secrets
from typing import Annotated, Any, Literal
from urllib.parse import quote, urlsplit

import httpx
from joserfc import jwt
from joserfc.errors import ExpiredTokenError, InvalidKeyIdError, JoseError
from joserfc.jwk import KeySet
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from gridcredit.errors import GridcreditError, Unavailable
from gridcredit.events.names import Name
from gridcredit.runtime.probes import is_loopback

Role = Literal["viewer", "analyst", "customer", "feed"]

_ALGORITHMS = [family + bits for family in ("RS", "PS", "ES") for bits in ("256", "384", "512")]
_PRECEDENCE: tuple[Role, ...] = ("customer", "analyst", "viewer", "feed")
"""Whoever is in a customer's group is never staff."""
_LEEWAY_SECONDS = 30
_KEYS_KEPT_SECONDS = 3600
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
        self._fetching = asyncio.Lock()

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
        client, secret = self.settings.client_id, os.environ.get("GRIDCREDIT_OIDC_SECRET")
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
        form |= {"redirect_uri": self.settings.desk_url, "client_id": client}
        login = (quote(client, safe=""), quote(secret, safe="")) if secret else None
        answer = await _ask("POST", (await self._discover()).token_endpoint, data=form, auth=login)
        if not isinstance(token := answer.get("id_token"), str):
            raise NotSignedIn(f"the provider gave no ID token: {answer.get('error', 'no cause')}")
        if (await self._claims(token, now)).get("nonce") != nonce:
            raise NotSignedIn("the provider's token is for another attempt to sign in")
        return token

    async def holder_of(self, token: str, now: float) -> dict[str, Any]:
        """Return the `name`, the `role` and the `customer` that an ID token stands for."""
        claims, given = await self._claims(token, now), self.settings
        if given.name_claim == "email" and claims.get("email_verified") in (False, "false"):
            raise NotSignedIn("the provider has not verified this e-mail address")
        groups = claims.get(given.roles_claim)
        listed = groups if isinstance(groups, list) else [groups]
        roles = {role for group, role in given.roles.items() if group in listed}
        if (role := next((each for each in _PRECEDENCE if each in roles), None)) is None:
            raise NotSignedIn(f"nothing in the claim {given.roles_claim} has a role on this desk")

        def text_of(claim: str) -> str:
            if not (isinstance(value := claims.get(claim), str) and value.strip()):
                raise NotSignedIn(f"the provider's token lacks the claim {claim}, as one text")
            return value.strip()

        customer = text_of(given.customer_claim) if role == "customer" else None
        return {"name": text_of(given.name_claim), "role": role, "customer": customer}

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
            try:
                found = jwt.decode(token, await self._key_set(now, _KEYS_KEPT_SECONDS), _ALGORITHMS)
            except InvalidKeyIdError:
                found = jwt.decode(token, await self._key_set(now, _KEYS_REST_SECONDS), _ALGORITHMS)
            required.validate(found.claims)
        except ExpiredTokenError:
            raise NotSignedIn("the sign-in has expired") from None
        except (JoseError, ValueError, TypeError):
            raise NotSignedIn("the token is not one that the provider made for this desk") from None
        return found.claims

    async def _key_set(self, now: float, oldest: float) -> KeySet:
        if self._keys and now - self._fetched < oldest:
            return self._keys
        async with self._fetching:
            if not self._keys or now - self._fetched >= oldest:
                published: Any = await _ask("GET", (await self._discover()).jwks_uri)
                try:
                    self._keys, self._fetched = KeySet.import_key_set(published), now
                except (JoseError, KeyError, ValueError, TypeError):
                    raise Unavailable("the sign-in provider publishes no usable key") from None
            return self._keys

    async def _discover(self) -> _Discovery:
        if self._discovery is None:
            issuer = self.settings.issuer
            answer = await _ask("GET", f"{issuer.rstrip('/')}/.well-known/openid-configuration")
            try:
                found = _Discovery.model_validate(answer)
            except ValueError:
                raise Unavailable(f"{issuer} names no secure OpenID Connect endpoints") from None
            if found.issuer != issuer:
                raise Unavailable(f"the provider at {issuer} calls itself {found.issuer}")
            self._discovery = found
        return self._discovery


async def _ask(method: str, url: str, **more: Any) -> dict[str, Any]:
    by_proxy = not is_loopback(urlsplit(url).hostname or "")
    try:
        async with httpx.AsyncClient(timeout=10, trust_env=by_proxy) as client:
            response = await client.request(method, url, **more)
        answer = response.json()
    except (httpx.HTTPError, ValueError) as error:
        cause = type(error).__name__
        raise Unavailable(f"the sign-in provider does not answer at {url} ({cause})") from None
    if response.is_server_error or not isinstance(answer, dict):
        raise Unavailable(f"the sign-in provider answers {response.status_code} at {url}")
    return answer
