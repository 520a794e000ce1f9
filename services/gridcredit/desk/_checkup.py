"""Check the sign-in provider for `gridcredit doctor`, without signing anyone in."""

import shlex
from email.utils import parsedate_to_datetime
from pathlib import Path

from gridcredit.desk.oidc import _LEEWAY_SECONDS, NotSignedIn, Provider, _request
from gridcredit.desk.tokens import Tokens
from gridcredit.errors import InputError, Unavailable
from gridcredit.findings import Finding

_REFUSED_CLIENT = ("invalid_client", "unauthorized_client")


async def check_sign_in(path: Path, now: float) -> list[Finding]:
    """Return the findings on a tokens file, and on any provider that it names."""
    edit = f"$EDITOR {shlex.quote(str(path))}"
    try:
        provider = Tokens(path).provider()
        if provider is None:
            return []
        await provider._key_set(now)
        return [*await _of_client(provider, now), *await _of_clock(provider, now)]
    except (InputError, Unavailable) as error:
        mend = "export SSL_CERT_FILE=CA_FILE" if "certificate" in str(error) else edit
        return [Finding(str(error), mend, is_fault=True)]


async def _of_client(provider: Provider, now: float) -> list[Finding]:
    """A provider checks the client before the code, so a made-up code tests the secret."""
    try:
        await provider.finish("gridcredit-doctor", "0" * 43, "", now)
    except NotSignedIn as error:
        if any(code in str(error) for code in _REFUSED_CLIENT):
            problem = f"client_id or its secret is wrong, since {error}"
            return [Finding(problem, "export GRIDCREDIT_OIDC_SECRET=SECRET", is_fault=True)]
    return []


async def _of_clock(provider: Provider, now: float) -> list[Finding]:
    response = await _request("GET", (await provider._discover()).jwks_uri)
    try:
        theirs = parsedate_to_datetime(response.headers.get("Date", "")).timestamp()
        theirs += int(response.headers.get("Age", 0))  # A cache may have answered.
    except ValueError:
        return []
    if (apart := abs(now - theirs)) <= _LEEWAY_SECONDS:
        return []
    problem = f"this clock is {apart:.0f} s {'behind' if now < theirs else 'ahead of'} the provider"
    return [Finding(problem, "timedatectl set-ntp true", is_fault=apart > 60)]
