"""Signing in by the firm's provider. These routes need no token, and give no figure."""

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, Field

from gridcredit.desk.bodies import described, read_body
from gridcredit.desk.context import Desk, TheDesk
from gridcredit.desk.oidc import Attempt, NotSignedIn, Provider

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
    try:
        token = await provider.finish(body.code, body.verifier, body.nonce, desk.clock())
        await provider.holder_of(token, desk.clock())
    except NotSignedIn as error:
        raise HTTPException(403, str(error)) from None
    return SignedIn(token=token)


def _provider(desk: Desk) -> Provider:
    if not (provider := desk.tokens and desk.tokens.provider()):
        raise HTTPException(404, "the desk's tokens file names no provider")
    return provider
