"""Signing in by the firm's provider. These routes need no token, and give no figure."""

from collections.abc import Awaitable

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.oidc import Attempt, NotSignedIn, Provider, _Grant

router = APIRouter(prefix="/sign-in", tags=["signing in"])


class Ways(BaseModel):
    """How one can sign in, beside giving a token."""

    provider: bool


class Returned(BaseModel):
    """The provider's code, with what the attempt began with."""

    code: str = Field(max_length=8192)
    verifier: str = Field(max_length=128)
    nonce: str = Field(max_length=128)


class SignedIn(BaseModel):
    """Send the token as any other, until it expires."""

    token: str
    refresh_token: str | None = Field(None, description="For /sign-in/renew, if there is one.")


class Renewal(BaseModel):
    """The refresh token of the last sign-in or renewal."""

    refresh_token: str = Field(max_length=16384)


@router.get("")
async def ways(desk: TheDesk) -> Ways:
    """Whether the desk has an OpenID Connect provider."""
    return Ways(provider=bool(desk.tokens and desk.tokens.provider()))


@router.post("/begin")
async def begin(desk: TheDesk) -> Attempt:
    """The provider's address for one attempt. The client must check `state` when it is back."""
    return await _provider(desk).begin()


@router.post("/finish", openapi_extra=described(Returned))
async def finish(request: Request, desk: TheDesk) -> SignedIn:
    """Exchange the provider's code for a token."""
    provider, body = _provider(desk), await read_body(request, Returned)
    grant = provider._redeem(body.code, body.verifier, body.nonce, desk.clock())
    return await _signed_in(desk, grant)


@router.post("/renew", openapi_extra=described(Renewal))
async def renew(request: Request, desk: TheDesk) -> SignedIn:
    """Exchange a refresh token for a new token, with the groups that the person has now."""
    provider, body = _provider(desk), await read_body(request, Renewal)
    return await _signed_in(desk, provider._renew(body.refresh_token, desk.clock()))


async def _signed_in(desk: Desk, asking: Awaitable[_Grant]) -> SignedIn:
    try:
        grant = await asking
        await _provider(desk).holder_of(grant.token, desk.clock())
    except NotSignedIn as error:
        raise HTTPException(403, str(error)) from None
    return SignedIn(token=grant.token, refresh_token=grant.refresh_token)


def _provider(desk: Desk) -> Provider:
    if not (provider := desk.tokens and desk.tokens.provider()):
        raise HTTPException(404, "the desk's tokens file names no provider")
    return provider
